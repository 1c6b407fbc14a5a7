"""Run MNE-BIDS-Pipeline's preprocessing with RobustICA as its decomposition.

Usage: python run_pipeline.py CONFIG DERIV_ROOT
"""

import subprocess
import sys
from pathlib import Path

import mne

from mne_robustica import RobustICA

if len(sys.argv) != 3:
    sys.exit(__doc__)
config, deriv_root = sys.argv[1], Path(sys.argv[2]).expanduser()


def run(steps: str, *options: str) -> None:
    """Run some of the pipeline's preprocessing steps, and stop if they fail."""
    names = ",".join(f"preprocessing/{step}" for step in steps.split())
    options += (f"--config={config}", f"--deriv_root={deriv_root}", f"--steps={names}")
    if status := subprocess.call(["mne_bids_pipeline", *options]):
        sys.exit(status)


def fits() -> set[tuple[Path, float]]:
    """List the pipeline's decompositions, each with the time when it was written."""
    files = deriv_root.glob("sub-*/**/*_proc-icafit_ica.fif")
    return {(file, file.stat().st_mtime) for file in files}


run("data_quality head_pos maxfilter frequency_filter regress")
earlier = fits()  # subjects that the configuration leaves out keep theirs
run("fit_ica", "--no-cache")
if not (fresh := fits() - earlier):
    sys.exit(f'The pipeline fitted no ICA. Set spatial_filter = "ica" in {config}.')

for file, _ in sorted(fresh):
    # Long epochs are split over several files, of which the first leads to the rest.
    first = min(file.parent.glob(file.name.replace("_ica.fif", "*_epo.fif")))
    epochs = mne.read_epochs(first)  # with projectors on, as in the epochs to clean
    n_components = mne.preprocessing.read_ica(file).n_components
    RobustICA(n_components).fit(epochs).save(file, overwrite=True)

run("find_ica_artifacts make_epochs apply_ica ptp_reject")
