"""The CleanerStream class: chunks in, and the same chunks out, cleaned and delayed."""

import math
from typing import Any

import mne
import numpy as np

from .._checks.data import listed
from .._checks.inst import warn
from .._checks.options import plain
from .._core.samples import Array
from .._core.threads import one_blas_thread
from .base.history import Timing
from .base.notes import Note
from .faults.interpolation import FEWEST_GOOD
from .matching import plans_for
from .parts import Decisions
from .plan import Plan
from .run.online import HopCleaner, OpeningCheck

_SHORTEST_DELAY = 0.02  # seconds, in the targeted mode: a frame needs an end to taper
_LONGEST_DELAY = 5.0  # seconds; more is likely meant as milliseconds


class _Part:
    """One plan's state, and where its channels lie in a chunk."""

    def __init__(self, plan: Plan, info: mne.Info, timing: Timing) -> None:
        names, findings = info["ch_names"], plan.model.findings.values()
        timers = {trigger.channel for own in findings for trigger in own.triggers}
        side = sorted(timers & {*names} - {*info["bads"]})
        self.picks = np.array([names.index(name) for name in plan.model.sensors.names])
        self.side = [names.index(name) for name in side]
        self.hops = HopCleaner(plan, side, timing)
        self.opening = OpeningCheck(plan, info["bads"])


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
        missing, or holds an artifact that could not be repaired.
    interpolated : list of str
        The channels that are interpolated at present: the cleaner's ``bads``, and any
        that have since come loose, gone dead or gone missing.
    """

    # What waits: for a whole hop, or for the delay to pass.
    _input: Array
    _output: Array | None
    _flags: Array
    _others: Array
    _times: Array

    def __init__(
        self, decisions: Decisions, delay: float, info: mne.Info | None
    ) -> None:
        self._decisions, self._fit = decisions, decisions.fit
        if not isinstance(info, mne.Info | None):
            raise TypeError(
                f"info must be an mne.Info, as raw.info is, got {type(info).__name__}."
            )
        delay = check_delay(delay, self._fit.params.mode)
        sfreq = (info or self._fit.info)["sfreq"]
        self.delay_samples = math.floor(delay * sfreq + 1e-6)
        self._warned: set[str] = set()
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
        hop, n_times = self._timing.hop, chunk.shape[1]
        if n_times and self._output is None:
            self._fill_delay(chunk[:, 0])
        if self._output is None:
            return chunk.copy()
        cleaned, unrepaired = [self._output], [self._flags]
        waiting = np.hstack([self._input, chunk])
        stop = waiting.shape[1] // hop * hop
        if stop:
            with one_blas_thread():
                for start in range(0, stop, hop):
                    block, flags = self._clean(waiting[:, start : start + hop])
                    cleaned.append(block)
                    unrepaired.append(flags)
        output, flags = np.hstack(cleaned), np.hstack(unrepaired)
        self._input = waiting[:, stop:].copy()
        self._output, self._flags = output[:, n_times:].copy(), flags[n_times:].copy()
        self.unrepaired = flags[:n_times]
        output = output[:, :n_times]
        others = np.hstack([self._others, chunk[self._is_other]])
        output[self._is_other] = others[:, :n_times]
        self._others = others[:, n_times:].copy()
        for part in self._parts:
            if part.opening.n_missing > 0:
                self._warn_once(part.opening((chunk * self._factors)[part.picks]))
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
            Their times in seconds.
        info : mne.Info
            Describes the channels, which are found by name. Its units are heeded, so
            a stream in microvolts suits a cleaner that was fitted in volts.

        Returns
        -------
        data : ndarray, shape (n_times, n_channels)
            The samples of ``delay_samples`` earlier, cleaned.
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
        cleaned = self.process(np.transpose(data)).T
        if len(timestamps) and not len(self._times):
            before = np.arange(-self.delay_samples, 0) / self._sfreq
            self._times = timestamps[0] + before
        times = np.r_[self._times, timestamps]
        self._times = times[len(timestamps) :].copy()
        return _as_type(cleaned, np.asarray(data).dtype), times[: len(timestamps)]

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
        self._timing = Timing.within(self.delay_samples, sfreq)
        self._parts = [_Part(plan, info, self._timing) for plan in plans]
        self._description = _description(info) if is_given else None
        self._sfreq = info["sfreq"]
        self._is_other = ~np.isin(names, fitted["ch_names"])
        # From the stream's units to the fit's. A side channel is like the first one.
        exponents = np.array([[x["unit_mul"]] for x in info["chs"]])
        picks = [names.index(name) for name in fitted["ch_names"]]
        side = [k for part in self._parts for k in part.side]
        exponents[picks] -= [[x["unit_mul"]] for x in fitted["chs"]]
        exponents[side] -= fitted["chs"][0]["unit_mul"]
        self._factors = 10.0 ** (exponents * is_given)
        self._input = np.zeros((len(names), 0))
        self._output = None
        self._times = np.zeros(0)
        self.unrepaired = np.zeros(0, bool)
        self.interpolated = [name for plan in plans for name in plan.interpolated]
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

    def _fill_delay(self, first: Array) -> None:
        """Begin the output with the first sample, so that no filter sees a step."""
        timing = self._timing
        first = np.nan_to_num(first, posinf=0, neginf=0)[:, None]
        n_times = timing.hop - 1 + self.delay_samples - timing.lag
        self._output, self._flags = np.tile(first, n_times), np.ones(n_times, bool)
        self._others = np.tile(first[self._is_other], self.delay_samples)
        for part in self._parts:
            part.hops.given[:] = (first * self._factors)[part.picks]

    def _clean(self, block: Array) -> tuple[Array, Array]:
        block = block * self._factors
        unrepaired, self.interpolated = np.zeros(block.shape[1], bool), []
        for part in self._parts:
            own, flags, interpolated = part.hops(block[part.picks], block[part.side])
            block[part.picks] = own
            unrepaired |= flags
            self.interpolated += [self.ch_names[k] for k in part.picks[interpolated]]
        return block / self._factors, unrepaired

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
        values = np.clip(np.rint(values), np.iinfo(dtype).min, np.iinfo(dtype).max)
    return np.ascontiguousarray(values, dtype)
