"""Fetch PhysioNet's files into a cache, checked against their SHA-256 sums."""

import functools
import os
from pathlib import Path

import mne

from .._ica.mne_private import EEGBCI_CHECKSUMS

MIRROR_VARIABLE = "MNE_ROBUSTICA_DATA_URL"
_PHYSIONET = "https://physionet.org/files"
_RETRIES = 3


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
    import pooch

    url = f"{(os.environ.get(MIRROR_VARIABLE) or _PHYSIONET).rstrip('/')}/{name}"
    target = cache_folder() / name
    # Pooch moves a download into place only once its sum is right.
    cache = pooch.Pooch(
        target.parent,
        base_url="",
        registry={target.name: f"sha256:{registry()[name]}"},
        urls={target.name: url},
        retry_if_failed=_RETRIES,
    )
    try:
        return Path(cache.fetch(target.name))
    except (OSError, ValueError) as error:
        damaged = "SHA256" in str(error)
        reason = "its SHA-256 sum is wrong" if damaged else str(error)
        raise ConnectionError(
            f"Could not download {url}: {reason}. Check the connection and try again, "
            f"set {MIRROR_VARIABLE} to a mirror of {_PHYSIONET}, or put the file at "
            f"{target}. simulate_eeg and simulate_ecg need no network."
        ) from error
