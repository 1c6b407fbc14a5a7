"""The leads and the stretches of an ECG that can be analysed."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._checks.data import listed
from .._checks.inst import warn
from .._core.samples import Array
from .._ica.mne_private import annotated_spans
from .._ica.reading import good_spans
from .._sensors.leads import LIMB_LEADS, STANDARD_LEADS, standard_lead

MIN_SECONDS = 3.0
_MIN_SPAN = 2.0  # seconds; a shorter stretch between BAD spans is left out
_MAX_BRIDGE = 0.04  # seconds; a BAD span up to this long is bridged by a line
_MAX_HOURS = 48
_MIN_RATE = 100.0
_MIN_LEADS, _USUAL_LEADS = 4, 7
_MIN_SHARED = 0.2  # of a lead's variance, with the other leads


@dataclass(frozen=True)
class Record:
    """The good stretches of the usable leads, in the standard order of leads."""

    leads: list[str]  # all of them, in the user's order
    names: list[str]  # the usable ones
    sfreq: float
    spans: list[slice]
    data: Array
    independent: list[int]  # rows from which the others follow
    expand: Array  # gives every row from those


def read_record(raw: Any) -> Record:
    """Check a recording, and leave out its dead leads and BAD spans."""
    leads = _lead_names(raw)
    sfreq = raw.info["sfreq"]
    if sfreq < _MIN_RATE:
        raise ValueError(
            f"Atrial activity needs a sampling rate of at least {_MIN_RATE:g} Hz, got "
            f"{sfreq:g} Hz. Use the recording from before it was downsampled."
        )
    if raw.n_times > _MAX_HOURS * 3600 * sfreq:
        raise ValueError(f"The limit is {_MAX_HOURS} hours. Crop the recording.")
    names = sorted(set(leads) - set(raw.info["bads"]), key=_standard_order)
    _check_lead_count(names)
    data = raw.get_data([raw.ch_names.index(name) for name in names])
    spans = _usable_spans(raw, data)
    _check_finite(data, spans, names, sfreq)

    covariance, flat = _survey(data, spans, sfreq)
    dead = flat | _unrelated(covariance, flat)
    if dead.any():
        warn(
            f"Leaving out flat or disconnected leads: {listed(np.array(names)[dead])}."
        )
        names = np.array(names)[~dead].tolist()
        data, covariance = data[~dead], covariance[~dead][:, ~dead]
    independent, expand = _independent_leads(names, covariance)
    _check_lead_count([names[k] for k in independent])
    if len(independent) < _USUAL_LEADS:
        warn(
            f"Only {len(independent)} leads are independent, where a 12-lead ECG has "
            "8. The result, and its confidence, are less reliable."
        )
    return Record(leads, names, sfreq, spans, data, independent, expand)


def _lead_names(raw: Any) -> list[str]:
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(
            f"raw must be an MNE Raw, got {type(raw).__name__}. Open a WFDB record "
            "with read_raw_wfdb, or wrap an array in mne.io.RawArray."
        )
    # MNE's readers call every channel of an EDF file EEG, whatever its name.
    return [
        name
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        if kind == "ecg" or (kind in ("eeg", "misc") and standard_lead(name))
    ]


def _standard_order(name: str) -> tuple[int, str]:
    lead = standard_lead(name)
    return STANDARD_LEADS.index(lead) if lead else len(STANDARD_LEADS), name


def _check_lead_count(names: list[str]) -> None:
    if len(names) < _MIN_LEADS:
        raise ValueError(
            f"Separating atrial activity needs at least {_MIN_LEADS} independent ECG "
            f"leads, and works best with 8 to 15. Found {len(names)}: "
            f"{listed(names) or 'none'}. The six limb leads count as two, so chest "
            "leads are needed. Leads of another type need set_channel_types."
        )


def _usable_spans(raw: mne.io.BaseRaw, data: Array) -> list[slice]:
    """List the long good stretches, after bridging brief gaps in place."""
    sfreq = raw.info["sfreq"]
    spans: list[slice] = []
    for start, stop in good_spans(annotated_spans(raw, ["BAD"]), 0, int(raw.n_times)):
        if spans and 0 < start - spans[-1].stop <= _MAX_BRIDGE * sfreq:
            last = spans[-1].stop - 1
            line = np.linspace(data[:, last], data[:, start], start - last + 1, axis=1)
            data[:, last + 1 : start] = line[:, 1:-1]
            start = spans.pop().start
        spans.append(slice(start, stop))
    spans = [span for span in spans if span.stop - span.start >= _MIN_SPAN * sfreq]
    usable = sum(span.stop - span.start for span in spans)
    if usable < round(MIN_SECONDS * sfreq):
        raise ValueError(
            f"Atrial activity needs at least {MIN_SECONDS:g} seconds of ECG, in "
            f"stretches of {_MIN_SPAN:g} s or more outside BAD annotations. This "
            f"recording of {raw.n_times / sfreq:.1f} s has {usable / sfreq:.1f} s."
        )
    return spans


def _check_finite(
    data: Array, spans: list[slice], names: list[str], sfreq: float
) -> None:
    for span in spans:
        for name, row in zip(names, data[:, span], strict=True):
            if not (finite := np.isfinite(row)).all():
                raise ValueError(
                    f"Lead {name} holds NaN or infinity, first at "
                    f"{(span.start + finite.argmin()) / sfreq:.3f} s. Cover that span "
                    "with a BAD annotation, or mark the lead as bad."
                )


def _survey(data: Array, spans: list[slice], sfreq: float) -> tuple[Array, Array]:
    """Give the covariance of the leads' slopes, and flag those mostly flat."""
    width = round(sfreq / 50)  # averaging over 20 ms quietens hum and muscle
    covariance, still = np.zeros((len(data), len(data))), []
    for span in spans:
        count = (span.stop - span.start) // (50 * width)
        seconds = data[:, span][:, : count * 50 * width].reshape(
            len(data), count, 50, -1
        )
        slopes = np.diff(seconds.mean(axis=3))
        still.append(np.ptp(slopes, axis=2))
        slopes = slopes.reshape(len(data), -1)
        covariance += slopes @ slopes.T
    ranges = np.median(np.hstack(still), axis=1)
    return covariance, ranges <= 1e-3 * np.median(ranges)


def _unrelated(covariance: Array, flat: Array) -> Array:
    """Flag leads that see no heart. True leads largely follow from each other."""
    live = covariance[~flat][:, ~flat]
    std = np.sqrt(live.diagonal())
    precision = np.linalg.inv(live / np.outer(std, std) + 1e-6 * np.eye(len(live)))
    unrelated = np.zeros(len(flat), bool)
    unrelated[~flat] = 1 - 1 / precision.diagonal() < _MIN_SHARED
    return unrelated


def _independent_leads(names: list[str], covariance: Array) -> tuple[list[int], Array]:
    """Drop the limb leads that two others give, so 8 and 12 leads are alike."""
    limbs = [k for k, name in enumerate(names) if standard_lead(name) in LIMB_LEADS]
    pair, expand = limbs[:2], np.eye(len(names))
    for k in limbs[2:]:
        weights = np.linalg.lstsq(covariance[pair][:, pair], covariance[pair, k], None)[
            0
        ]
        if weights @ covariance[pair, k] > 0.95 * covariance[k, k]:
            expand[k, k], expand[k, pair] = 0, weights
    independent = np.flatnonzero(expand.diagonal()).tolist()
    return independent, expand[:, independent]
