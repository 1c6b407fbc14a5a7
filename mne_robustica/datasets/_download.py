"""Fetch PhysioNet's files into a cache, checked against their SHA-256 sums."""

import functools
import os
import time
from pathlib import Path

import mne

from .._ica.mne_private import EEGBCI_CHECKSUMS

MIRROR_VARIABLE = "MNE_ROBUSTICA_DATA_URL"
_PHYSIONET = "https://physionet.org/files"
_PAUSES = (0.5, 2.0, 4.0)  # seconds before each further try
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


@functools.cache
def registry() -> dict[str, str]:
    """Map each file's path on PhysioNet to its sum."""
    ours = Path(__file__).with_name("registry.txt")
    sums = {}
    for prefix, listing in (("", ours), ("eegmmidb/1.0.0/", EEGBCI_CHECKSUMS)):
        for line in listing.read_text().splitlines():
            name, digest = line.split()
            sums[prefix + name] = digest
    return sums


def cache_folder() -> Path:
    """Return our folder within MNE's data folder."""
    return (
        Path(mne.get_config("MNE_DATA") or "~/mne_data").expanduser()
        / "MNE-robustica-data"
    )


def fetch(name: str) -> Path:
    """Return a file's path in the cache, downloading it if it is absent or damaged."""
    url = f"{(os.environ.get(MIRROR_VARIABLE) or _PHYSIONET).rstrip('/')}/{name}"
    target = cache_folder() / name
    try:
        _retrieve(url, registry()[name], target)
    except (OSError, ValueError) as error:
        damaged = "SHA256" in str(error)
        reason = "its SHA-256 sum is wrong" if damaged else str(error)
        raise ConnectionError(
            f"Could not download {url}: {reason}. Check the connection and try again, "
            f"set {MIRROR_VARIABLE} to a mirror of {_PHYSIONET}, or put the file at "
            f"{target}. simulate_eeg and simulate_ecg need no network."
        ) from error
    return target


def _retrieve(url: str, digest: str, target: Path) -> None:
    """Download, and try again after a failure that may pass."""
    import pooch

    for pause in (*_PAUSES, None):
        try:
            # Pooch moves a download into place only once its sum is right.
            pooch.retrieve(url, f"sha256:{digest}", target.name, target.parent)
            return
        except OSError as error:
            if pause is None or not _may_pass(error):
                raise
            time.sleep(pause)


def _may_pass(error: OSError) -> bool:
    """Tell a busy server or a broken transfer from a wrong address or a full disk."""
    if not hasattr(error, "response") or isinstance(error, ValueError):
        return False  # not from the transfer
    return error.response is None or error.response.status_code in _PASSING_STATUSES
