"""The leads and the stretches of an ECG that can be analysed."""

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from .._checks.data import listed
from .._checks.inst import warn
from .._core.samples import Array
from .._ica.mne_private import annotated_spans
from .._ica.reading import good_spans
from .._io.annotations import boundaries
from .._io.pauses import warn_of_hidden_pauses
from .._sensors.leads import STANDARD_LEADS, standard_lead
from .faults import find_faults
from .leads import (
    FEW_LEADS,
    are_copies,
    disconnected_leads,
    independent_leads,
    slope_statistics,
)
from .reader import LeadReader
from .unusable import (
    MIN_SECONDS,
    MIN_SPAN,
    Exclusions,
    Unusable,
    choose_exclusions,
    in_words,
    warn_of_exclusions,
)

_MAX_BRIDGE = 0.04  # seconds; a BAD span up to this long is bridged by a line
_MAX_HOURS = 48
_MIN_RATE = 100.0
_MIN_LEADS = 2  # one lead leaves nothing to separate
_USUAL_LEADS = 7
_NEEDED = (
    f"Atrial activity needs at least {MIN_SECONDS:g} seconds of ECG, in stretches of "
    f"{MIN_SPAN:g} s or more"
)


@dataclass(frozen=True)
class Record:
    """The good stretches of the usable leads, in the standard order of leads."""

    leads: list[str]  # all of them, in the user's order
    names: list[str]  # the usable ones
    sfreq: float
    n_times: int
    spans: list[slice]
    read: LeadReader
    independent: list[int]  # rows from which the others follow
    expand: Array  # gives every row from those
    exclusions: Exclusions  # for the faults that were found

    @property
    def rows(self) -> list[int]:
        """The place of each usable lead among all of them."""
        return [self.leads.index(name) for name in self.names]

    def unknown_rows(self, span: slice) -> Array:
        """Flag the leads that drop out in a stretch, or follow from one that does."""
        out = self.read.dropped_out(span.start, span.stop)
        return np.asarray(out | self.expand[:, out[self.independent]].any(axis=1))


def read_record(raw: Any) -> Record:
    """Check a recording, and leave out its unusable spans, then its dead leads."""
    leads = _lead_names(raw)
    warn_of_hidden_pauses(raw)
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
    spans, bridges = _unmarked_spans(raw)
    read = LeadReader(raw, names, bridges)
    exclusions = choose_exclusions(find_faults(read, spans), names, sfreq)
    # A stretch also ends where a lead drops out or returns, so that its leads stay.
    changes = [(edge, edge) for both in _bounds(exclusions.dropouts) for edge in both]
    spans = _without(spans, _bounds(exclusions.skipped) + changes, sfreq)
    usable = sum(span.stop - span.start for span in spans)
    if usable < round(MIN_SECONDS * sfreq):
        raise ValueError(
            f"{_NEEDED}, but unusable spans leave {usable / sfreq:.1f} s: "
            f"{in_words(exclusions.skipped, sfreq)}. If few leads are at fault, mark "
            "them as bad. Otherwise use a longer or cleaner recording."
        )
    read, covariance = _usable_leads(read, spans, exclusions)
    independent, expand = independent_leads(read.names, covariance)
    _check_lead_count([read.names[k] for k in independent])
    _check_not_copies(read.names, covariance)
    _warn_of_few_leads(len(independent))
    n_times = int(raw.n_times)
    return Record(
        leads, read.names, sfreq, n_times, spans, read, independent, expand, exclusions
    )


def _bounds(unusable: list[Unusable]) -> list[tuple[int, int]]:
    return [(fault.span.start, fault.span.stop) for fault in unusable]


def _without(
    spans: list[slice], bad: list[tuple[int, int]], sfreq: float
) -> list[slice]:
    """List the long stretches that some others leave."""
    bad = sorted(bad)
    return [
        slice(start, stop)
        for span in spans
        for start, stop in good_spans(bad, span.start, span.stop)
        if stop - start >= MIN_SPAN * sfreq
    ]


def _usable_leads(
    read: LeadReader, spans: list[slice], exclusions: Exclusions
) -> tuple[LeadReader, Array]:
    """Judge the leads where none has a fault. Also return their slopes' covariance."""
    sfreq = read.raw.info["sfreq"]
    lost = {name for fault in exclusions.lost for name in fault.leads}
    names = [name for name in read.names if name not in lost]
    clean = _without(spans, _bounds(exclusions.dropouts), sfreq) or spans
    statistics = slope_statistics(replace(read, names=names), clean, sfreq)
    disconnected = disconnected_leads(statistics)
    if disconnected.all():
        raise ValueError(
            "All leads hold only noise for most of the recording. If a part of it "
            "shows heartbeats, crop it to that part."
        )
    warn_of_exclusions(exclusions, spans, sfreq)
    dead = statistics.flat | disconnected
    if dead.any():
        warn(
            f"Leaving out flat or disconnected leads: {listed(np.array(names)[dead])}. "
            "For most of the recording they show nothing, or only noise."
        )
    dropouts: dict[str, list[slice]] = {}
    for fault in exclusions.dropouts:
        dropouts.setdefault(fault.leads[0], []).append(fault.span)
    read = replace(read, names=np.array(names)[~dead].tolist(), dropouts=dropouts)
    return read, statistics.covariance[~dead][:, ~dead]


def _warn_of_few_leads(count: int) -> None:
    start = f"Only {count} leads are independent, where a 12-lead ECG has 8."
    if count <= FEW_LEADS:
        warn(
            f"{start} Flutter is missed more often, the waves keep more noise, and "
            "a tremor can pass for them. Add chest leads if you have them, above all "
            "V1."
        )
    elif count < _USUAL_LEADS:
        warn(f"{start} The result, and its confidence, are less reliable.")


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
            f"{listed(names) or 'none'}. Leads of another type need set_channel_types."
        )


def _check_not_copies(names: list[str], covariance: Array) -> None:
    if are_copies(covariance):
        raise ValueError(
            f"The leads {listed(names)} all hold the same signal. Separating atrial "
            f"activity needs at least {_MIN_LEADS} independent ECG leads: add another."
        )


def _unmarked_spans(raw: mne.io.BaseRaw) -> tuple[list[slice], Array]:
    """List the long stretches outside BAD spans, and the brief gaps within them."""
    sfreq = raw.info["sfreq"]
    spans: list[slice] = []
    bridges = []
    bad = [*annotated_spans(raw, ["BAD"]), *((k, k) for k in boundaries(raw))]
    for start, stop in good_spans(sorted(bad), 0, int(raw.n_times)):
        if spans and 0 < start - spans[-1].stop <= _MAX_BRIDGE * sfreq:
            bridges.append((spans[-1].stop - 1, start))
            start = spans.pop().start
        spans.append(slice(start, stop))
    spans = [span for span in spans if span.stop - span.start >= MIN_SPAN * sfreq]
    usable = sum(span.stop - span.start for span in spans)
    if usable < round(MIN_SECONDS * sfreq):
        raise ValueError(
            f"{_NEEDED} outside BAD annotations. This "
            f"recording of {raw.n_times / sfreq:.1f} s has {usable / sfreq:.1f} s."
        )
    return spans, np.array(bridges, int).reshape(-1, 2)
