"""A stream beside ASR, both calibrated on one minute, and what a stream costs.

The scores are of a later run of subjects that we did not tune on. They need the
``peers`` extra. Give ``--recordings`` the folder that holds ``icu`` for the patients.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import mne
import numpy as np
from threadpoolctl import threadpool_limits

from mne_robustica import ArtifactCleaner, datasets
from mne_robustica._sensors.positions import ten_five_montage

from . import patients, planted
from .cleaning import MEASURES
from .cleaning_measures import Cleaner, under_stress, with_probes
from .eeg_data import HELD_OUT, TUNING
from .report import machine, table

CALIBRATION = 60.0  # seconds
_CLIP_CALIBRATION = patients.VOTED[0]  # a clip has no more before its voted span
_CHUNK = 0.02  # seconds


def streamed(
    cleaner: ArtifactCleaner, raw: mne.io.BaseRaw, delay: float = 0.1
) -> mne.io.BaseRaw:
    """Pass a recording through a stream, and take the delay out."""
    stream, data = cleaner.stream(delay, info=raw.info), raw.get_data()
    padded = np.pad(data, [(0, 0), (0, stream.delay_samples)], "edge")
    return mne.io.RawArray(stream.process(padded)[:, stream.delay_samples :], raw.info)


def ours(calibration: mne.io.BaseRaw, delay: float = 0.1) -> Cleaner:
    """Fit at the defaults."""
    return partial(streamed, ArtifactCleaner().fit(calibration), delay=delay)


def asr(calibration: mne.io.BaseRaw) -> Cleaner:
    """Calibrate ASR at its defaults, with which it looks 0.25 s ahead."""
    from mne_denoise.asr import ASR

    return ASR().fit(calibration).transform


METHODS: dict[str, Callable[[mne.io.BaseRaw], Cleaner]] = {
    "Stream, 0.1 s late": ours,
    "ASR, 0.25 s late": asr,
}


def two_runs(subject: int) -> tuple[mne.io.BaseRaw, mne.io.BaseRaw]:
    """Return a minute of run 3, and run 4, unfiltered in the average reference."""
    first, later = (datasets.load_eegbci(subject, run) for run in (3, 4))
    first.crop(0, CALIBRATION).set_eeg_reference("average")
    return first, later.crop(0, later.times[-1] - 1).set_eeg_reference("average")


def unfiltered(first: mne.io.BaseRaw, later: mne.io.BaseRaw) -> Cleaner:
    """Fit and stream with all below 1 Hz left in, and with offsets of up to 20 mV.

    The cleaner takes and gives data at 1 Hz, so that the scores compare.
    """
    clean, sfreq = ours(first), later.info["sfreq"]
    slow = later.get_data() - later.copy().filter(1, None).get_data()
    slow += np.random.default_rng(0).uniform(-20e-3, 20e-3, (len(slow), 1))

    def cleaned(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        given = mne.io.RawArray(raw.get_data() + slow, later.info)
        gone = given.get_data() - clean(given).get_data()
        gone = mne.filter.filter_data(gone, sfreq, 1, None)
        return mne.io.RawArray(raw.get_data() - gone, raw.info)

    return cleaned


def scores(subjects: tuple[int, ...]) -> str:
    """Tabulate the means of all measures. ASR needs data that are high-passed."""
    results: dict[str, list[dict[str, float]]] = {}
    for subject in subjects:
        runs = two_runs(subject)
        first, later = (run.copy().filter(1, None) for run in runs)
        cleaners = {name: fit(first.copy()) for name, fit in METHODS.items()}
        cleaners["Stream, of unfiltered data"] = unfiltered(*runs)
        cleaners["No cleaning"] = lambda raw: raw
        for name, clean in cleaners.items():
            own = with_probes(clean, later) | under_stress(clean, later)
            results.setdefault(name, []).append(own)
    rows = [
        [name, *(f"{np.nanmean([r[key] for r in own]):.3f}" for key in MEASURES)]
        for name, own in results.items()
    ]
    return table(["64 channels", *MEASURES], rows)


def late_seizure(
    folder: Path, subject: int, clip: str
) -> tuple[mne.io.BaseRaw, mne.io.BaseRaw]:
    """Return a waking adult's minute, and a patient's clip, on 19 electrodes."""
    raw = _placed(patients.load_clip(folder, clip))
    raw.rename_channels({"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"})
    calm = datasets.load_eegbci(subject, 3).crop(0, CALIBRATION).pick(raw.ch_names)
    return _placed(calm.resample(raw.info["sfreq"]).filter(0.5, None)), raw


def clips(folder: Path, subject: int) -> str:
    """Tabulate the share kept of the voted span, which no calibration has seen."""
    rows: dict[str, list[str]] = {}
    for clip in patients.CLIPS:
        calm, raw = late_seizure(folder, subject, clip)
        own = raw.copy().crop(0, _CLIP_CALIBRATION)
        for origin, calibration in {
            "the clip's start": own,
            "a healthy adult": calm,
        }.items():
            for name, fit in METHODS.items():
                cleaned = fit(calibration.copy())(raw.copy())
                share = patients.kept(raw, cleaned, patients.VOTED)
                key = f"{name.split(',')[0]}, calibrated on {origin}"
                rows.setdefault(key, []).append(f"{share:.2f}")
    names = [clip.replace("_sample", " ") for clip in patients.CLIPS]
    return table(["Kept", *names], [[name, *row] for name, row in rows.items()])


def costs(subject: int) -> str:
    """Time each call on 64 unfiltered channels at 500 Hz, in chunks of 20 ms."""
    first, later = (run.resample(500) for run in two_runs(subject))
    spoiled = planted.damaged(later, np.random.default_rng(0))
    rows = []
    for mode, name, raw in (
        ("targeted", "Targeted", later),
        ("targeted", "Targeted, with damage", spoiled),
        ("components", "Components", later),
    ):
        stream, data = ArtifactCleaner(mode=mode).fit(first).stream(), raw.get_data()
        step, times = round(_CHUNK * raw.info["sfreq"]), []
        for start in range(0, raw.n_times, step):
            began = np.array([time.process_time(), time.perf_counter()])
            stream.process(data[:, start : start + step])
            times.append([time.process_time(), time.perf_counter()] - began)
        share = np.sum(times, axis=0)[0] / raw.times[-1]
        slowest = (f"{x:.1f}" for x in 1e3 * np.quantile(times, 0.999, axis=0))
        rows.append([name, f"{share:.1%}", *slowest])
    headings = ["Share of a core", "99.9 % of calls, CPU ms", "The same, elapsed ms"]
    return table(["64 channels at 500 Hz", *headings], rows)


def _placed(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    raw.pick("eeg").set_montage(ten_five_montage())
    return raw.set_eeg_reference("average")


def main() -> None:
    """Print the tables that were asked for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("scores", "clips", "costs"))
    parser.add_argument("--tuning", action="store_true", help="use the other half")
    parser.add_argument("--recordings", type=Path, metavar="DIR")
    arguments = parser.parse_args()
    subjects = TUNING if arguments.tuning else HELD_OUT
    parts = {"costs": partial(costs, subjects[0]), "scores": partial(scores, subjects)}
    if arguments.recordings:
        parts["clips"] = partial(clips, arguments.recordings, subjects[0])
    elif arguments.only == "clips":
        parser.error("the clips need --recordings")
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        print(machine(), end="\n\n")
        for name in [arguments.only] if arguments.only else parts:
            print(parts[name](), flush=True)


if __name__ == "__main__":
    main()
