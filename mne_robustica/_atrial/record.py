"""The leads and the stretches of an ECG that can be analysed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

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
_MIN_LEADS = 2  # one lead leaves nothing to separate
FEW_LEADS = 3  # the heart's field has three dimensions, so these have none to spare
_USUAL_LEADS = 7
_PIECE = 60.0  # seconds that are read at a time
_MIN_KURTOSIS = 4.0  # of a lead's slopes: noise has 3, and beats give far more
# Correlation of the slopes' sizes: three times that of chance.
_MIN_SIZE_CORRELATION = 0.15
_COPY_TOLERANCE = 1e-5  # of the leads' power: copies differ by less, through rounding
_MIN_SHARED = 0.2  # of a lead's variance, with the other leads


@dataclass(frozen=True)
class LeadReader:
    """Reads some leads a piece at a time, so that no copy of the whole is made."""

    raw: mne.io.BaseRaw
    names: list[str]
    bridges: Array  # the good samples on both sides of each brief BAD span, in rows

    def __call__(self, start: int, stop: int) -> Array:
        """Return these samples, with a line over each brief BAD span."""
        low = np.searchsorted(self.bridges[:, 1], start, side="right")
        bridges = self.bridges[low : np.searchsorted(self.bridges[:, 0], stop - 1)]
        first, last = bridges.min(initial=start), bridges.max(initial=stop - 1)
        picks = [self.raw.ch_names.index(name) for name in self.names]
        # In MNE 1.9, each get_data takes time in proportion to the whole recording.
        data = np.array(self.raw[picks, int(first) : int(last) + 1][0])
        for a, b in bridges - first:
            line = np.linspace(data[:, a], data[:, b], b - a + 1, axis=1)
            data[:, a + 1 : b] = line[:, 1:-1]
        return data[:, start - first : stop - first]

    def in_pieces(self, spans: list[slice]) -> Iterator[tuple[slice, Array]]:
        """Yield each piece of some stretches, and its samples."""
        for span in spans:
            for piece in split_span(span, _PIECE * self.raw.info["sfreq"]):
                yield piece, self(piece.start, piece.stop)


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

    @property
    def rows(self) -> list[int]:
        """The place of each usable lead among all of them."""
        return [self.leads.index(name) for name in self.names]


class _SlopeStatistics(NamedTuple):
    """What the leads' slopes show."""

    covariance: Array
    flat: Array
    kurtosis: Array
    # The covariance of their sizes: beats come at once in all leads.
    size_covariance: Array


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
    spans, bridges = _usable_spans(raw)

    statistics = _slope_statistics(LeadReader(raw, names, bridges), spans, sfreq)
    dead = statistics.flat | _disconnected(statistics)
    if dead.any():
        warn(
            f"Leaving out flat or disconnected leads: {listed(np.array(names)[dead])}."
        )
        names = np.array(names)[~dead].tolist()
    independent, expand = _independent_leads(
        names, statistics.covariance[~dead][:, ~dead]
    )
    _check_lead_count([names[k] for k in independent])
    _check_not_copies(names, statistics.covariance[~dead][:, ~dead])
    _warn_of_few_leads(len(independent))
    read = LeadReader(raw, names, bridges)
    n_times = int(raw.n_times)
    return Record(leads, names, sfreq, n_times, spans, read, independent, expand)


def split_span(span: slice, length: float) -> list[slice]:
    """Cut a stretch into equal pieces of about so many samples."""
    count = max(round((span.stop - span.start) / length), 1)
    edges = np.linspace(span.start, span.stop, count + 1).astype(int).tolist()
    return list(map(slice, edges[:-1], edges[1:]))


def widen(span: slice, margin: int, limits: slice) -> slice:
    """Add so many samples on both sides of a stretch, as far as the limits allow."""
    return slice(
        max(span.start - margin, limits.start), min(span.stop + margin, limits.stop)
    )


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
    std = np.sqrt(covariance.diagonal())
    powers = np.linalg.eigvalsh(covariance / np.outer(std, std))
    if powers[-2] < _COPY_TOLERANCE * powers[-1]:
        raise ValueError(
            f"The leads {listed(names)} all hold the same signal. Separating atrial "
            f"activity needs at least {_MIN_LEADS} independent ECG leads: add another."
        )


def _usable_spans(raw: mne.io.BaseRaw) -> tuple[list[slice], Array]:
    """List the long good stretches, and the brief gaps within them."""
    sfreq = raw.info["sfreq"]
    spans: list[slice] = []
    bridges = []
    for start, stop in good_spans(annotated_spans(raw, ["BAD"]), 0, int(raw.n_times)):
        if spans and 0 < start - spans[-1].stop <= _MAX_BRIDGE * sfreq:
            bridges.append((spans[-1].stop - 1, start))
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
    return spans, np.array(bridges, int).reshape(-1, 2)


def _check_finite(data: Array, start: int, names: list[str], sfreq: float) -> None:
    for name, finite in zip(names, np.isfinite(data), strict=True):
        if not finite.all():
            raise ValueError(
                f"Lead {name} holds NaN or infinity, first at "
                f"{(start + finite.argmin()) / sfreq:.3f} s. Cover that span "
                "with a BAD annotation, or mark the lead as bad."
            )


def _slope_statistics(
    read: LeadReader, spans: list[slice], sfreq: float
) -> _SlopeStatistics:
    """Go through the record once, and check its values on the way."""
    width = round(sfreq / 50)  # averaging over 20 ms damps line noise and muscle
    n_leads = len(read.names)
    covariance, fourth, ranges = np.zeros((n_leads, n_leads)), np.zeros(n_leads), []
    size_covariance, n_slopes = np.zeros_like(covariance), 0
    for piece, data in read.in_pieces(spans):
        _check_finite(data, piece.start, read.names, sfreq)
        count = data.shape[1] // (50 * width)
        seconds = data[:, : count * 50 * width].reshape(n_leads, count, 50, -1)
        slopes = np.diff(seconds.mean(axis=3))
        ranges.append(np.ptp(slopes, axis=2))
        slopes = slopes.reshape(n_leads, -1)
        covariance += slopes @ slopes.T
        fourth += np.square(slopes**2).sum(axis=1)
        sizes = np.abs(slopes) - np.abs(slopes).mean(axis=1, keepdims=True)
        size_covariance += sizes @ sizes.T
        n_slopes += slopes.shape[1]
    usual = np.median(np.hstack(ranges), axis=1)
    kurtosis = n_slopes * fourth / np.maximum(covariance.diagonal() ** 2, 1e-300)
    return _SlopeStatistics(
        covariance, usual <= 1e-3 * np.median(usual), kurtosis, size_covariance
    )


def _disconnected(statistics: _SlopeStatistics) -> Array:
    """Flag leads that see no heart. True leads largely follow from each other."""
    live = statistics.covariance[~statistics.flat][:, ~statistics.flat]
    std = np.sqrt(live.diagonal())
    precision = np.linalg.inv(live / np.outer(std, std) + 1e-6 * np.eye(len(live)))
    disconnected = np.zeros(len(statistics.flat), bool)
    disconnected[~statistics.flat] = 1 - 1 / precision.diagonal() < _MIN_SHARED
    if (
        ~disconnected & ~statistics.flat
    ).sum() <= FEW_LEADS:  # they may be at right angles
        std = np.sqrt(statistics.size_covariance.diagonal()) + 1e-100
        others = statistics.size_covariance / np.outer(std, std) - np.eye(len(std))
        disconnected &= statistics.kurtosis < _MIN_KURTOSIS
        disconnected &= others.max(axis=1) < _MIN_SIZE_CORRELATION
    return disconnected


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
