"""Simulated MEG with its truth, and the measures that its tests share."""

import functools

import mne
import numpy as np
import pytest
from mne.io.constants import FIFF

from benchmarks.meg_measures import in_units
from mne_robustica import ArtifactCleaner, datasets

needs_helmets = pytest.mark.skipif(
    not hasattr(mne.channels, "read_meg_canonical_info"), reason="it needs MNE 1.12"
)


@functools.cache
def _simulated(system, artifacts, sfreq):
    options = {"duration": 40.0, "sfreq": sfreq, "artifacts": artifacts, "rng": 7}
    return datasets.simulate_meg(system, **options).raw


def recording(system="opm", sfreq=250.0):
    """Return a fresh copy of 40 s with blinks, saccades and the heartbeat."""
    return _simulated(system, ("eog", "ecg"), sfreq).copy()


def brain(system="opm", sfreq=250.0):
    """Return the same without them."""
    return _simulated(system, (), sfreq).copy()


@functools.cache
def _fitted(system, mode):
    return ArtifactCleaner(mode=mode).fit(recording(system))


def fitted(system="opm", mode="targeted"):
    return _fitted(system, mode).copy()


def error_left(before, after, truth):
    """Compare the errors, which after a cleaning include the brain's loss."""
    old, new, true = (in_units(x, truth) for x in (before, after, truth))
    return np.linalg.norm(new - true) / np.linalg.norm(old - true)


def with_references(raw):
    """Add three reference magnetometers above the helmet, and weights for grade 3."""
    names, sensors = ["REF X", "REF Y", "REF Z"], raw.copy().pick("meg").ch_names
    info = mne.create_info(names, raw.info["sfreq"], "ref_meg")
    for k, channel in enumerate(info["chs"]):
        axes = np.roll(np.eye(3), -k - 1, axis=0)
        channel["loc"] = np.r_[0.0, 0.0, 0.2, axes.ravel()]
        channel["coil_type"] = FIFF.FIFFV_COIL_CTF_REF_MAG
    rng = np.random.default_rng(0)
    references = mne.io.RawArray(1e-13 * rng.normal(size=(3, raw.n_times)), info)
    raw.add_channels([references], force_update_info=True)
    weights = {
        "nrow": len(sensors),
        "ncol": 3,
        "row_names": sensors,
        "col_names": names,
        "data": rng.normal(0, 0.2, (len(sensors), 3)),
    }
    calibrations = {"rowcals": np.ones(len(sensors)), "colcals": np.ones(3)}
    with raw.info._unlock():
        raw.info["comps"] = [
            {"kind": 3, "ctfkind": 3, "save_calibrated": True, "data": weights}
            | calibrations
        ]
    return raw
