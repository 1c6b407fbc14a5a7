"""Where the sensors lie, from their positions or else from their names."""

import functools
import re

import mne
import numpy as np

from .._core.samples import Array


def ten_five_montage() -> mne.channels.DigMontage:
    """Give the 10-05 positions, under the name that the installed MNE has for them."""
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage(
        "colin27_1005" if renamed else "standard_1005"
    )


def head_positions(info: mne.Info) -> Array:
    """Give a position for each channel, with NaN where nothing tells it."""
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    positions[~positions.any(axis=1)] = np.nan
    types = np.array(info.get_channel_types())
    meg = np.isin(types, ("mag", "grad"))
    if meg.any() and info["dev_head_t"] is not None:
        positions[meg] = mne.transforms.apply_trans(info["dev_head_t"], positions[meg])
    eeg = np.flatnonzero(types == "eeg")
    sites = [_site(info["ch_names"][k]) for k in eeg]
    known = [site for site in sites if site]
    # Caps numbered A1 to F32 have a few names that look like 10-05 sites by chance.
    if len(known) > len(sites) / 2 or any(site.startswith("fp") for site in known):
        for k, site in zip(eeg, sites, strict=True):
            if site and np.isnan(positions[k]).any():
                positions[k] = _standard_positions()[site]
    return positions


def _site(name: str) -> str | None:
    """Find the electrode in a name such as ``Fc5.``, ``FP1`` or ``EEG Fp1-Ref``."""
    words = re.findall(r"[a-z0-9]+", name.lower().removeprefix("eeg"))
    return next((word for word in words if word in _standard_positions()), None)


@functools.cache
def _standard_positions() -> dict[str, Array]:
    montage = ten_five_montage()
    to_head = mne.channels.compute_native_head_t(montage)
    return {
        name.lower(): mne.transforms.apply_trans(to_head, position)
        for name, position in montage.get_positions()["ch_pos"].items()
    }
