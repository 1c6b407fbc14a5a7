"""The demo: clean one recording, say what went, and write the report."""

import argparse
import itertools
import time
import warnings

import mne
import numpy as np

from .._batch.job import one_line
from .._batch.loading import read_recording
from .._cleaning.kinds import kind_words
from .._cleaning.result import Cleaned, remove_artifacts
from .._io.files import staged
from .._io.paths import identity
from .._reports.commands import save_report
from .._reports.labels import quality_labels
from ..datasets import simulate_eeg
from .printing import complain, say


def run_demo(arguments: argparse.Namespace) -> int:
    """Run on simulated EEG, or on the given file."""
    out = arguments.out.expanduser()
    title = "Simulated EEG" if arguments.file is None else arguments.file.name
    with (
        mne.utils.use_log_level("warning"),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", RuntimeWarning)
        try:
            if arguments.file is None:
                inst = simulate_eeg().raw
            else:
                inst = read_recording(identity(arguments.file))
            say(f"{title}: {len(inst.ch_names)} channels at {inst.info['sfreq']:g} Hz")
            began = time.perf_counter()
            cleaned = remove_artifacts(inst, mode=arguments.mode)
        except (ValueError, OSError) as error:
            complain(f"{arguments.file}: {one_line(error)}")
            return 1
        say(
            f"Separated {cleaned.ica.n_components_} components and found artifacts in "
            f"{len(cleaned.reasons)}, in {time.perf_counter() - began:.1f} s:"
        )
        _describe(cleaned)
        if arguments.file is None:
            truth = simulate_eeg(artifacts=()).raw.get_data("eeg")
            before, after = (
                np.std(x.get_data("eeg") - truth) for x in (inst, cleaned.inst)
            )
            say(
                f"Error against the true brain signal: {1e6 * before:.1f} uV before, "
                f"{1e6 * after:.1f} uV after"
            )

        out.mkdir(parents=True, exist_ok=True)
        names = (
            f"report-{k}.html" if k > 1 else "report.html" for k in itertools.count(1)
        )
        name = next(n for n in names if arguments.overwrite or not (out / n).exists())
        with staged(out) as folder:
            save_report(cleaned.report(title), folder / name)
    for message in dict.fromkeys(one_line(warning.message) for warning in caught):
        complain(f"warning: {message}")
    say(f"Report: {out / name}")
    return 0


def _describe(cleaned: Cleaned) -> None:
    for kind, found in cleaned.removed.items():
        for line in [f"component {k}: {cleaned.reasons[k]}" for k in found] or ["none"]:
            say(f"  {kind:<7}{line}")
    for k, reason in cleaned.spared.items():
        say(f"Kept component {k}: {reason}")
    if cleaned.interpolated:
        say(f"Interpolated bad channels: {', '.join(cleaned.interpolated)}")
    for key, value in cleaned.quality.items():
        if np.isfinite(value):
            say(f"{quality_labels(kind_words())[key][0]}: {value:.0%}")
