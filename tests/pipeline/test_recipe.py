"""The script in docs/pipeline.md, on the real MNE-BIDS-Pipeline. It takes minutes."""

import os
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import find_peaks

from mne_robustica import datasets, read_ica

SCRIPT = Path(__file__).parents[2] / "docs" / "run_pipeline.py"
CONFIG = """
bids_root = {root!r}
task = "motor"
ch_types = ["eeg"]
conditions = ["T1", "T2"]
epochs_tmin, epochs_tmax, baseline = -0.5, 3.5, None
l_freq, h_freq = 1.0, 40.0
eeg_reference = "average"
eog_channels = ["Fp1", "Fp2"]
spatial_filter = "ica"
ica_max_iterations = 1
"""

pytestmark = [
    pytest.mark.skipif(
        not os.environ.get("MNE_ROBUSTICA_TEST_PIPELINE"),
        reason="set MNE_ROBUSTICA_TEST_PIPELINE=1 to run MNE-BIDS-Pipeline",
    ),
    pytest.mark.skipif(
        not find_spec("mne_bids_pipeline"), reason="needs mne-bids-pipeline"
    ),
]


def write_study(folder, bads):
    """Write each subject's third run, with these bad channels, as a BIDS data set."""
    import mne_bids

    for subject, names in bads.items():
        raw = datasets.load_eegbci(subject, 3)
        raw.info["bads"], raw.info["line_freq"] = names, 60
        path = mne_bids.BIDSPath(
            f"{subject:02}", task="motor", datatype="eeg", root=folder / "study"
        )
        mne_bids.write_raw_bids(
            raw, path, allow_preload=True, format="BrainVision", verbose="error"
        )


def run_script(folder, settings):
    config = folder / "config.py"
    config.write_text(CONFIG.format(root=str(folder / "study")) + settings)
    programs = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    return subprocess.run(
        [sys.executable, SCRIPT, config, folder / "out"],
        env=os.environ | {"PATH": programs},
        stderr=subprocess.PIPE,
        text=True,
    )


def referenced(inst):
    """Give the good channels in µV, against their average, with trials end to end."""
    data = inst.get_data(inst.copy().pick("eeg", exclude="bads").ch_names) * 1e6
    data = np.hstack(data) if data.ndim == 3 else data
    return data - data.mean(axis=0)


def compare(before, after):
    """Give the number of blinks, their size before and after, and alpha's change."""
    names = before.copy().pick("eeg", exclude="bads").ch_names
    old, new, sfreq = referenced(before), referenced(after), before.info["sfreq"]
    front = old[[names.index("Fp1"), names.index("Fp2")]].mean(axis=0)
    peaks = find_peaks(front, height=100, distance=sfreq / 2)[0]
    # Over all channels, as a wrong reference moves the blink to the back of the head.
    sizes = [np.abs(data[:, peaks].mean(axis=1)).max() for data in (old, new)]
    back = [names.index(name) for name in ("O1", "Oz", "O2")]
    alpha = [mne.filter.filter_data(x[back], sfreq, 8, 13).ravel() for x in (old, new)]
    change = np.linalg.norm(alpha[1] - alpha[0]) / np.linalg.norm(alpha[0])
    return len(peaks), *sizes, change


def check_subject(out, subject, bads, n_components):
    stem = out / f"sub-{subject:02}" / "eeg" / f"sub-{subject:02}"
    ours = read_ica(f"{stem}_proc-icafit_ica.fif")
    used = mne.preprocessing.read_ica(f"{stem}_proc-ica_ica.fif")
    assert (used.method, used.n_components_) == ("robustica", n_components)
    assert_allclose(used.unmixing_matrix_, ours.unmixing_matrix_, atol=1e-4)

    stem = f"{stem}_task-motor"
    epochs = [mne.read_epochs(f"{stem}{step}_epo.fif") for step in ("", "_proc-clean")]
    raws = [mne.io.read_raw(f"{stem}_proc-{s}_raw.fif") for s in ("filt", "clean")]
    assert "Average EEG" in epochs[1].info["projs"][0]["desc"]
    assert epochs[1].info["bads"] == bads
    # The raw file is against the average too, and lost the excluded components alone.
    removed = referenced(raws[0]) - raws[1].get_data(used.ch_names) * 1e6
    sizes = np.linalg.svd(removed, compute_uv=False)
    assert np.sum(sizes > 1e-4 * sizes[0]) == len(used.exclude)

    for kind, (before, after) in {"epochs": epochs, "raw": raws}.items():
        count, was, left, change = compare(before, after)
        print(
            f"Subject {subject}, {kind}: {count} blinks, from {was:.0f} to "
            f"{left:.0f} µV. Occipital alpha changed by {change:.0%}."
        )
        assert count >= 10
        assert left < 0.1 * was
        # Eye components hold some alpha: with Picard, subject 3's changes by 35 %.
        assert change < 0.5


@pytest.mark.parametrize(
    ("bads", "settings", "n_components"),
    [({1: []}, "", 63), ({1: [], 3: ["C5"]}, "ica_n_components = 20", 20)],
    ids=["all components", "two subjects"],
)
def test_blinks_are_gone_from_the_final_files(
    real_data, tmp_path, bads, settings, n_components
):
    write_study(tmp_path, bads)
    other = tmp_path / "out" / "sub-99" / "eeg" / "sub-99_proc-icafit_ica.fif"
    other.parent.mkdir(parents=True)
    other.write_text("of a subject that this run leaves out")

    done = run_script(tmp_path, settings)
    assert done.returncode == 0, done.stderr
    assert other.read_text() == "of a subject that this run leaves out"
    for subject, names in bads.items():
        check_subject(tmp_path / "out", subject, names, n_components)


def test_a_configuration_without_ica_is_refused(real_data, tmp_path):
    write_study(tmp_path, {1: []})
    done = run_script(tmp_path, "spatial_filter = None")
    assert done.returncode == 1
    assert 'Set spatial_filter = "ica"' in done.stderr
