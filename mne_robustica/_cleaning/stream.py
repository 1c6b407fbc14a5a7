"""The CleanerStream class: chunks in, and the same chunks out, cleaned and delayed."""

import math
from typing import Any

import mne
import numpy as np

from .._checks.data import listed
from .._checks.inst import warn
from .._checks.options import plain
from .._core.samples import Array
from .base.notes import Note
from .faults.interpolation import FEWEST_GOOD
from .matching import plans_for
from .parts import Decisions
from .run.continuous import Delay
from .run.gaps import GapFinder, Jump, Verdict
from .run.online import OpeningCheck
from .run.segmented import SegmentedCleaner
from .run.units import UnitFinder, stated_factors

_SHORTEST_DELAY = 0.02  # seconds, in the targeted mode: a frame needs an end to taper
_LONGEST_DELAY = 5.0  # seconds; more is likely meant as milliseconds
_GAP = (
    "The time stamps jump by {seconds:.3g} s at {start:.3f} s. Samples were lost on "
    "the way or not read in time, or the source's clock was set. The two sides of each "
    "gap are cleaned apart, and the samples beside it are marked as unrepaired. If it "
    "recurs, check the amplifier's connection and this computer's load."
)


class CleanerStream:
    """Clean data as they arrive. :meth:`ArtifactCleaner.stream` makes one.

    The output depends on past samples alone, and not on how they were cut into chunks.
    Channels that the cleaner does not clean, such as triggers, are only delayed. One
    stream serves one source, from one thread at a time.

    Attributes
    ----------
    ch_names : list of str
        The channels of a chunk, in their order.
    delay_samples : int
        How many samples the output is late. So many at the start hold no data, and
        count as unrepaired.
    unrepaired : ndarray of bool, shape (n_times,)
        For each sample of the last output, whether it is not to be trusted: it was
        missing, lies beside a gap, or holds an artifact that could not be repaired.
    gaps : list of tuple of float
        For each gap that the last :meth:`callback` found, the time stamps on its two
        sides.
    interpolated : list of str
        The channels that are interpolated at present: the cleaner's ``bads``, and any
        that have since come loose, gone dead or gone missing.
    """

    gaps: list[tuple[float, float]]
    # What waits for the delay to pass: time stamps, and channels that are not cleaned.
    _stamps: Delay | None
    _others: Delay

    def __init__(
        self,
        decisions: Decisions,
        delay: float,
        info: mne.Info | None,
        factors: Array | None = None,
    ) -> None:
        # Factors that are known to give the fit's units replace those of any info.
        self._decisions, self._fit, self._known = decisions, decisions.fit, factors
        if not isinstance(info, mne.Info | None):
            raise TypeError(
                f"info must be an mne.Info, as raw.info is, got {type(info).__name__}."
            )
        delay = check_delay(delay, self._fit.params.mode)
        sfreq = (info or self._fit.info)["sfreq"]
        self.delay_samples = math.floor(delay * sfreq + 1e-6)
        self._warned: set[str] = set()
        self._had_gap = False
        self._start(info)

    def process(self, chunk: Any) -> Array:
        """Take the next samples, and return as many cleaned ones.

        Parameters
        ----------
        chunk : array-like, shape (n_channels, n_times)
            The channels in ``ch_names``, in the unit and reference of the fit. Offsets,
            drift and NaN are allowed, and so is any length. Never modified.

        Returns
        -------
        cleaned : ndarray, shape (n_channels, n_times)
            The samples of ``delay_samples`` earlier, with their offsets and drift. The
            cleaned channels are always finite: a dropout holds their last value.
        """
        chunk = self._checked(chunk)
        output, self.unrepaired = self._cleaner(chunk)
        self.interpolated = self._cleaner.interpolated
        self._check_opening(chunk)
        return output

    def callback(
        self, data: Array, timestamps: Array, info: mne.Info
    ) -> tuple[Array, Array]:
        """Clean an MNE-LSL stream: ``lsl_stream.add_callback(stream.callback)``.

        Parameters
        ----------
        data : ndarray, shape (n_times, n_channels)
            The new samples.
        timestamps : ndarray, shape (n_times,)
            Their times in seconds. Nothing is filtered across a gap in them.
        info : mne.Info
            Describes the channels, which are found by name. A stream in microvolts
            suits a cleaner that was fitted in volts. If the info has lost the units,
            they are found from the amplitudes, with a warning.

        Returns
        -------
        data : ndarray, shape (n_times, n_channels)
            The samples of ``delay_samples`` earlier, cleaned, in the stream's unit.
        timestamps : ndarray, shape (n_times,)
            The times at which those samples were recorded.
        """
        if _description(info) != self._description:
            self._start(info)
        if np.ndim(data) != 2 or np.shape(timestamps) != np.shape(data)[:1]:
            raise ValueError(
                "The callback takes data as (n_times, n_channels) and a time stamp for "
                f"each sample, got the shapes {np.shape(data)} and "
                f"{np.shape(timestamps)}. For (n_channels, n_times), call process."
            )
        data, timestamps = np.asarray(data), np.asarray(timestamps, float)
        chunk, self.gaps = self._checked(data.T), []
        if not len(data):
            self.unrepaired = np.zeros(0, bool)
            return data.copy(), timestamps.copy()
        if self._stamps is None:
            before = np.arange(-self.delay_samples, 0) / self._sfreq
            self._stamps = Delay(timestamps[0] + before)
            first = np.nan_to_num(data[:1, self._is_other].T)
            self._others = Delay(np.tile(first, self.delay_samples))
        jumps = self._gap_finder(timestamps)
        cleaned, unrepaired = self._clean(chunk, jumps)
        self.unrepaired = unrepaired | self._mark_gaps(jumps, len(data))
        self.interpolated = self._cleaner.interpolated
        self._check_opening(chunk)
        cleaned = _as_type(cleaned.T, data.dtype)
        # A 64-bit counter would not survive as a float.
        cleaned[:, self._is_other] = self._others(data[:, self._is_other].T).T
        return cleaned, self._stamps(timestamps)

    def __repr__(self) -> str:
        milliseconds = 1e3 * self.delay_samples / self._sfreq
        return (
            f"<CleanerStream | mode: {self._fit.params.mode}, channels: "
            f"{len(self.ch_names)}, delay: {milliseconds:.0f} ms>"
        )

    def _start(self, info: mne.Info | None) -> None:
        """Find the fit's channels, and begin with an empty history."""
        fitted, is_given = self._fit.info, info is not None
        sfreq = fitted["sfreq"]
        info = info or mne.create_info(self._fit.recorded, sfreq, verbose="error")
        plans = plans_for(self._decisions, info, is_live=True)
        self.ch_names = names = list(info["ch_names"])
        self._description = _description(info) if is_given else None
        self._sfreq, delay = info["sfreq"], self.delay_samples
        self._is_other = ~np.isin(names, fitted["ch_names"])
        factors, self._unit_finder = self._known, None
        if factors is None:
            factors = stated_factors(plans, info) if is_given else np.ones(len(names))
            self._unit_finder = UnitFinder(plans, info, delay)
        self._cleaner = SegmentedCleaner(plans, info.copy(), delay, factors)
        self._openings = [OpeningCheck(plan, info) for plan in plans]
        self._gap_finder = GapFinder(self._sfreq, delay)
        self._beside_gap = Delay(np.zeros(delay, bool))
        self._stamps = None
        self.unrepaired = np.zeros(0, bool)
        self.interpolated = self._cleaner.interpolated
        self.gaps = []
        self._warn_once([note for plan in plans for note in plan.notes])
        if names := [x for own in plans for x in own.not_interpolated + own.left_out]:
            text = (
                "These channels are bad, and stay as they are: {channels}. "
                "Interpolating them needs their names in cleaner.bads, positions, a "
                f"common reference, and {FEWEST_GOOD} good channels."
            )
            self._warn_once([Note("not_interpolated", text, channels=names)])

    def _warn_once(self, notes: list[Note]) -> None:
        for message in (note.worded() for note in notes):
            if message not in self._warned:
                self._warned.add(message)
                warn(message)

    def _clean(self, chunk: Array, jumps: list[Jump]) -> tuple[Array, Array]:
        """Clean a chunk in pieces, between which a jump or a unit became known."""
        cleaner, pieces, start = self._cleaner, [], 0
        changes: list[tuple[int, Any]] = [(x.known_at, x.verdict) for x in jumps]
        if self._unit_finder:
            changes += self._unit_finder(chunk)
            self._warn_once(self._unit_finder.notes)
        for stop, change in sorted(changes, key=lambda pair: pair[0]):
            pieces.append(cleaner(chunk[:, start:stop]))
            start = stop
            if change is Verdict.SUSPECTED:
                cleaner.cut()
            elif change is Verdict.JITTER:
                cleaner.join()
            elif change is not Verdict.GAP:
                cleaner.convert(change)
                self._openings = [OpeningCheck(x, cleaner.info) for x in cleaner.plans]
        pieces.append(cleaner(chunk[:, start:]))
        outputs, flags = zip(*pieces, strict=True)
        return np.hstack(outputs), np.hstack(flags)

    def _mark_gaps(self, jumps: list[Jump], n_times: int) -> Array:
        """Flag the output's samples that lie beside a gap, and warn of the first."""
        delay = self.delay_samples
        self._beside_gap(np.zeros(n_times, bool), 0)
        for jump in jumps:
            if jump.verdict is Verdict.GAP:
                # With no delay, the sample before may have left already.
                first = delay + jump.first
                self._beside_gap.waiting[first - min(delay, 1) : first + 1] = True
                self.gaps.append(jump.stamps)
        if self.gaps and not self._had_gap:
            start, stop = self.gaps[0]
            self._had_gap = True
            warn(_GAP.format(seconds=stop - start, start=start))
        return self._beside_gap(np.zeros(0, bool), n_times)

    def _check_opening(self, chunk: Array) -> None:
        for check in self._openings:
            if check.n_missing > 0:
                self._warn_once(check(chunk * self._cleaner.factors[:, None]))

    def _checked(self, chunk: Any) -> Array:
        values, n_channels = np.asarray(chunk), len(self.ch_names)
        if values.ndim != 2 or len(values) != n_channels:
            raise ValueError(
                f"A chunk must have the shape ({n_channels}, n_times), for the "
                f"channels {listed(self.ch_names)}, got {values.shape}. "
                + (
                    "Transpose it."
                    if values.shape[1:] == (n_channels,)
                    else "For other channels, pass their info to cleaner.stream."
                )
            )
        if values.dtype.kind not in "fiu":
            raise TypeError(f"A chunk must hold real numbers, got {values.dtype}.")
        return values.astype(float, copy=False)


def check_delay(delay: Any, mode: str) -> float:
    """Accept a delay in seconds that the mode can work with."""
    delay, least = plain(delay), _SHORTEST_DELAY * (mode == "targeted")
    is_number = isinstance(delay, int | float) and not isinstance(delay, bool)
    if not (is_number and least <= delay <= _LONGEST_DELAY):
        raise ValueError(
            f"delay must be from {least:g} to {_LONGEST_DELAY:g} seconds in the {mode} "
            f"mode, such as 0.1, got {delay!r}."
        )
    return float(delay)


def _description(info: mne.Info) -> tuple[Any, ...]:
    """Return what a stream depends on, to tell when that changes."""
    channels = [(x["ch_name"], x["unit_mul"]) for x in info["chs"]]
    return info["sfreq"], channels, list(info["bads"])


def _as_type(values: Array, dtype: np.dtype[Any]) -> Array:
    """Convert to a source's own type, without overflow if that is an integer."""
    if dtype.kind != "f":
        highest = np.nextafter(np.iinfo(dtype).max + 1.0, 0)
        values = np.clip(np.rint(values), np.iinfo(dtype).min, highest)
    return np.ascontiguousarray(values, dtype)
