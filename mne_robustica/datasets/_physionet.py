"""Loaders for three of PhysioNet's databases."""

from collections.abc import Sequence

import mne
import numpy as np
from mne.utils import logger

from .._checks.options import check_count
from .._io.wfdb.reader import read_raw_wfdb
from .._sensors.positions import ten_five_montage
from ._download import fetch, registry


def load_eegbci(subject: int = 1, runs: int | Sequence[int] = (3, 4)) -> mne.io.BaseRaw:
    """Load 64-channel EEG at 160 Hz from the EEG Motor Movement/Imagery Dataset.

    The data are by Schalk et al. (2004), doi:10.13026/C28G6P, under ODC-By 1.0.

    Parameters
    ----------
    subject : int
        From 1 to 109.
    runs : int | sequence of int
        From 1 to 14. Runs 1 and 2 last a minute, the others two.

    Returns
    -------
    raw : mne.io.Raw
        The runs joined and unfiltered, with standard channel names and positions.
    """
    subject = check_count("subject", subject)
    numbers = [check_count("runs", run) for run in np.ravel(runs).tolist()]
    if subject > 109 or not numbers or max(numbers) > 14:
        raise ValueError(
            "subject must be from 1 to 109 and runs from 1 to 14, "
            f"got {subject} and {runs}."
        )
    folder = f"eegmmidb/1.0.0/S{subject:03d}/S{subject:03d}"
    files = [fetch(f"{folder}R{run:02d}.edf") for run in numbers]
    raw = mne.concatenate_raws(
        [mne.io.read_raw_edf(file, preload=True) for file in files]
    )
    mne.datasets.eegbci.standardize(raw)
    raw.set_montage(ten_five_montage())
    return _credited(raw, "Schalk et al. (2004), doi:10.13026/C28G6P")


def load_ludb(record: int = 38) -> mne.io.BaseRaw:
    """Load 10 s of 12-lead ECG from the Lobachevsky University Database.

    The data are by Kalyakulina et al., doi:10.13026/eegm-h675, under ODC-By 1.0.
    The database's gains scale every lead to 1 mV from peak to peak.

    Parameters
    ----------
    record : int
        One of the 33 records whose sums are known, which the error for any other
        lists. Record 38 is atrial fibrillation with clear fibrillatory waves.

    Returns
    -------
    raw : mne.io.Raw
        The leads at 500 Hz, with the diagnoses in ``info["description"]``.
    """
    stem = f"ludb/1.0.1/data/{record}"
    if f"{stem}.hea" not in registry():
        raise ValueError(
            f"record must be one of {ludb_records()}, got {record!r}. For another, "
            "download it from PhysioNet and use read_raw_wfdb."
        )
    fetch(f"{stem}.dat")
    raw = read_raw_wfdb(fetch(f"{stem}.hea"))
    return _credited(raw, "Kalyakulina et al., doi:10.13026/eegm-h675")


def load_ptb() -> mne.io.BaseRaw:
    """Load 38 s of 15-lead ECG in sinus rhythm from the PTB Diagnostic Database.

    The data are by Bousseljot et al. (1995), doi:10.13026/C28C71, under ODC-By 1.0.

    Returns
    -------
    raw : mne.io.Raw
        Record ``s0010_re`` of patient 1, at 1,000 Hz.
    """
    files = [
        fetch(f"ptbdb/1.0.0/patient001/s0010_re.{end}") for end in ("hea", "dat", "xyz")
    ]
    return _credited(
        read_raw_wfdb(files[0]), "Bousseljot et al. (1995), doi:10.13026/C28C71"
    )


def ludb_records() -> list[int]:
    """List the LUDB records in the registry."""
    headers = [n for n in registry() if n.startswith("ludb/") and n.endswith(".hea")]
    return [int(name.rsplit("/", 1)[1].removesuffix(".hea")) for name in headers]


def _credited(raw: mne.io.BaseRaw, authors: str) -> mne.io.BaseRaw:
    credit = f"Data by {authors}, from PhysioNet (Goldberger et al., 2000). ODC-By 1.0."
    logger.info(credit)
    raw.info["description"] = "\n".join(filter(None, [raw.info["description"], credit]))
    return raw
