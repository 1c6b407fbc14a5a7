"""What each cleaner keeps of real seizures and evoked responses, and of deep sleep.

Give it the folder that holds ``icu`` and ``headband``. It needs the ``peers`` extra.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import mne
import numpy as np

from mne_robustica import datasets
from mne_robustica._sensors.positions import ten_five_montage

from . import patients
from .cleaning import MODES, ours
from .cleaning_peers import PEERS
from .eeg_data import TEN_TWENTY
from .report import table

OURS = {f"Ours, {mode}": partial(ours, mode) for mode in MODES}


def clips(folder: Path) -> str:
    """Tabulate the share kept of each clip. The peers need more than six channels."""
    columns: dict[str, list[float]] = {}
    for clip in patients.CLIPS:
        raw = patients.load_clip(folder, clip)
        six = patients.six_derivations(raw)
        runs = [(name, clean, raw) for name, clean in OURS.items()]
        runs += [(f"{name}, on six", clean, six) for name, clean in OURS.items()]
        placed = raw.copy().pick("eeg").set_montage(ten_five_montage())
        placed.set_eeg_reference("average")
        runs += [(name, clean, placed) for name, (clean, _) in PEERS.items()]
        for name, clean, given in runs:
            share = patients.kept(given, clean(given.copy()), patients.VOTED)
            columns.setdefault(name, []).append(share)
    rows = [
        [name, *(f"{x:.2f}" for x in (*shares, np.mean(shares)))]
        for name, shares in columns.items()
    ]
    names = [clip.replace("_sample", " ") for clip in patients.CLIPS]
    return table(["Kept", *names, "Mean"], rows)


def sleep() -> str:
    """Tabulate the least share kept of simulated deep sleep, on real closed-eye EEG."""
    montages = {
        "64 channels": lambda raw: raw,
        "19 channels": lambda raw: raw.copy().pick(TEN_TWENTY),
        "Six derivations": patients.six_derivations,
    }
    sleepers = []
    for subject in (1, 3):
        raw = datasets.load_eegbci(subject, 2).crop(0, 59)
        for seed in range(3):
            added = patients.deep_sleep(raw, np.random.default_rng(seed))
            sleeper = mne.io.RawArray(raw.get_data() + added, raw.info)
            sleepers.append([x.filter(0.3, None) for x in (sleeper, raw.copy())])
    rows = []
    for name, clean in OURS.items():
        rows.append([name])
        for derive in montages.values():
            shares = []
            for asleep, awake in (map(derive, pair) for pair in sleepers):
                waves = asleep.get_data() - awake.get_data()
                left = clean(asleep).get_data() - clean(awake).get_data()
                shares.append(np.vdot(left, waves) / np.vdot(waves, waves))
            rows[-1].append(f"{min(shares):.2f}")
    return table(["Deep sleep kept, at least", *montages], rows)


def headband(folder: Path) -> str:
    """Tabulate the steady-state response kept, and the size of the N170 effect."""
    flicker, faces = (patients.load_headband(folder, x) for x in ("ssvep", "n170"))
    rows = [
        ["No cleaning", "1.00", f"{patients.largest_t(faces):.1f}"],
        ["Rejection at 75 µV", "", f"{patients.largest_t(faces, 75e-6):.1f}"],
        ["Rejection at 100 µV", "", f"{patients.largest_t(faces, 100e-6):.1f}"],
    ]
    for name, clean in OURS.items():
        share = patients.ssvep_kept(flicker, clean(flicker))
        rows.append([name, f"{share:.2f}", f"{patients.largest_t(clean(faces)):.1f}"])
    return table(["Headband", "SSVEP kept", "N170 effect (t)"], rows)


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    for part in (sleep, partial(headband, folder), partial(clips, folder)):
        print(part(), flush=True)


if __name__ == "__main__":
    main()
