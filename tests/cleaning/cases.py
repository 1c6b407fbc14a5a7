"""Ways to change, clean and compare recordings, which several test files share."""

import mne
import numpy as np
import pytest

from tests.helpers import (
    as_raw,
    clean_and_listen,
    with_added,
)


def error_left(before, after, truth):
    old, new, true = (x.get_data("data") for x in (before, after, truth))
    return np.linalg.norm(new - true) / np.linalg.norm(old - true)


def as_meg(raw):
    """Retype EEG as magnetometers with no positions, which therefore have no model."""
    data = raw.get_data()
    data[:32] *= 1e-8
    return as_raw(data, ["mag"] * 32 + ["eog", "ecg"], raw.ch_names, 250)


def nameless(raw):
    return as_raw(raw.get_data("eeg"), sfreq=250)


# The heartbeat has power at 8–13 Hz, which would pass for lost alpha.
BUT_THE_HEART = ["eog", "muscle", "line", "channel", "burst"]


def targeted(inst, *args, **options):
    return clean_and_listen(inst, *args, mode="targeted", **options)


def cleaner(raw):
    return targeted(raw)[0].inst


def spans(cleaned, kind):
    return [
        (r["onset"], r["onset"] + r["duration"], r.get("ch_names", ()))
        for r in cleaned.repairs
        if r["description"] == kind
    ]


both_modes = pytest.mark.parametrize("mode", ["targeted", "components"])


def from_array(data, names, types="eeg"):
    return mne.io.RawArray(data, mne.create_info(names, 160, types))


def share_removed(raw, added, derive=lambda raw: raw):
    plain, with_events = derive(raw), derive(with_added(raw, added))
    added = with_events.get_data() - plain.get_data()
    removed = (
        with_events.get_data()
        - clean_and_listen(with_events, mode="components")[0].inst.get_data()
    )
    return np.vdot(removed, added) / np.vdot(added, added)


def numbered(raw):
    return from_array(raw.get_data(), [f"E{k + 1}" for k in range(len(raw.ch_names))])


def plus(raw, added):
    return mne.io.RawArray(raw.get_data() + added, raw.info)


def share_of(added, after, plain):
    return np.vdot(after.get_data() - plain.get_data(), added) / np.vdot(added, added)
