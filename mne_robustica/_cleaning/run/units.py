"""The factors that bring a stream's channels to the units of a fit.

MNE-LSL's info says volts for every unit that it cannot read, and for all channels if
one of them states none. So the stated units are checked against the fit's amplitudes.
"""

from collections.abc import Iterator

import mne
import numpy as np

from ..._core.samples import Array
from ..base.amplitudes import WINDOW
from ..base.checks import PLAUSIBLE, unit_exponent
from ..base.notes import Note
from ..plan import Plan

_SHORTEST_WINDOW = 0.05  # seconds, whose amplitude still tells a factor of 1,000
# Counts of windows with a signal, at which the units are judged from all so far. The
# first are early, so that the cleaning is right from its start. The last, after half a
# minute, overrule a start that was all artifact.
_LOOKS = 1, 2, 4, 8, 16, 32, 64, 128
_SURE = 8  # windows, from which stated units stand, and others are reported
# Times the fit's amplitude, from which one channel has a unit of its own. The noise of
# a dead electrode is nearer than that.
_OWN_UNIT = 300.0
_MICRO = 1e6  # no amplifier sends a unit smaller than this part of the SI unit
_SAME_LEVEL = 1.7  # the factor within which two recordings' amplitudes mostly agree
_BACKGROUND = 0.1  # of a blink or a heartbeat, in its EOG or ECG channel


def side_channels(plan: Plan, info: mne.Info) -> list[str]:
    """List the good EOG and ECG channels that time a plan's blinks and heartbeats."""
    findings = plan.model.findings.values()
    timers = {trigger.channel for own in findings for trigger in own.triggers}
    return sorted(timers & {*info["ch_names"]} - {*info["bads"]})


def stated_factors(plans: list[Plan], info: mne.Info) -> Array:
    """Return each channel's factor, by the two infos. The fit's lacks side channels."""
    names = info["ch_names"]
    own = np.array([channel["unit_mul"] for channel in info["chs"]], int)
    fitted = own.copy()
    for plan in plans:
        channels = plan.model.info["chs"]
        for name in side_channels(plan, info):
            fitted[names.index(name)] = channels[0]["unit_mul"]
        for channel in channels:
            fitted[names.index(channel["ch_name"])] = channel["unit_mul"]
    return 10.0 ** (own - fitted)


class UnitFinder:
    """Corrects the stated factors, from the amplitudes of a stream's first seconds."""

    def __init__(self, plans: list[Plan], info: mne.Info, delay: int) -> None:
        self.names, self.stated = list(info["ch_names"]), stated_factors(plans, info)
        self.excess = np.ones(len(self.names))  # by which the values are too large
        self.reported = np.zeros(len(self.names))  # its power of 1,000, as last said
        self.notes: list[Note] = []
        # The power that is no news: data were brought to SI units for the fit, and kept
        # the info of their stream.
        self.converted = -plans[0].model.info["chs"][0]["unit_mul"]
        self.expected = np.full(len(self.names), np.nan)  # the fit's quiet amplitudes
        self.types = np.full(len(self.names), "", object)  # of the cleaned channels
        self.is_side = np.zeros(len(self.names), bool)
        for plan in plans:
            self._expect(plan, info)
        self.length = max(round(WINDOW * info["sfreq"]), 3)
        # The first window ends within the delay, before any sample is due.
        shortest = max(round(_SHORTEST_WINDOW * info["sfreq"]), 3)
        self.n_missing = min(max(delay, shortest), self.length)
        self.window: list[Array] = []
        self.sizes: list[Array] = []
        self.is_whole = np.ones(len(self.names), bool)  # all values so far
        self.is_done = False

    def __call__(self, chunk: Array) -> Iterator[tuple[int, Array]]:
        """Yield new factors, each after the count of the chunk's samples it needed."""
        start = 0
        while start < chunk.shape[1] and not self.is_done:
            self.window.append(chunk[:, start : start + self.n_missing].copy())
            start += self.window[-1].shape[1]
            self.n_missing -= self.window[-1].shape[1]
            if self.n_missing:
                return
            before = self.excess
            if self._measure() and len(self.sizes) in _LOOKS:
                self._look()
            if (self.excess != before).any():
                yield start, self.stated / self.excess

    def _expect(self, plan: Plan, info: mne.Info) -> None:
        model = plan.model
        rows = [self.names.index(name) for name in model.sensors.names]
        is_judged = plan.is_good & (model.levels.quiet > 0)
        self.expected[rows] = np.where(is_judged, model.levels.quiet, np.nan)
        self.types[rows] = model.sensors.types
        side = side_channels(plan, info)
        for finding in model.findings.values():
            for trigger in finding.triggers:
                if trigger.channel in side and trigger.waveform.any():
                    row = self.names.index(trigger.channel)
                    self.expected[row] = _BACKGROUND * np.ptp(trigger.waveform)
                    self.is_side[row] = True

    def _measure(self) -> bool:
        """End the window. Keep its amplitudes, and say so, if it has a signal."""
        values = np.hstack(self.window)
        self.window, self.n_missing = [], self.length
        values[~np.isfinite(values)] = np.nan
        self.is_whole &= ~(np.abs(values - np.rint(values)) > 0).any(axis=1)
        sizes = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
        is_judged = np.isfinite(self.expected) & ~self.is_side
        if np.mean(sizes[is_judged] > 0) < 0.5:
            return False
        self.sizes.append(sizes)
        return True

    def _look(self) -> None:
        ratios = self._ratios()
        self.excess = np.ones(len(ratios))
        for rows in self._groups():
            if np.isfinite(known := ratios[rows & ~self.is_side]).any():
                are_counts = bool(self.is_whole[rows & ~self.is_side].all())
                self.excess[rows] = _common_excess(np.nanmedian(known), are_counts)
        for row in np.flatnonzero(np.isfinite(ratios)).tolist():
            if self._has_own_unit(row, ratios[row]):
                self.excess[row] = 10.0 ** unit_exponent(ratios[row])
        if len(self.sizes) >= _SURE:
            self._report()
            self.is_done = len(self.sizes) == _LOOKS[-1] or (self.excess == 1).all()

    def _ratios(self) -> Array:
        """Compare each channel's quiet amplitude with the fit's. NaN is unknown."""
        ratios = np.full(len(self.names), np.nan)
        for row, sizes in enumerate(np.transpose(self.sizes)):
            if (sizes > 0).any():
                quiet = np.quantile(sizes[sizes > 0], 0.25, method="lower")
                ratios[row] = quiet * self.stated[row] / self.expected[row]
        return ratios

    def _groups(self) -> Iterator[Array]:
        """Flag the channels of each type and stated unit. Side channels go with EEG."""
        is_cleaned = self.types != ""
        keys = zip(self.types[is_cleaned], self.stated[is_cleaned], strict=True)
        for kind, factor in dict.fromkeys(keys):
            is_alike = (self.types == kind) | (self.is_side & (kind == "eeg"))
            yield is_alike & (self.stated == factor)

    def _has_own_unit(self, row: int, ratio: float) -> bool:
        """Tell a channel in another unit than its group's from a faulty electrode."""
        if 1 / _OWN_UNIT < ratio / self.excess[row] < _OWN_UNIT:
            return False
        own = 10.0 ** abs(unit_exponent(ratio))
        if self.is_side[row] or self.excess[row] != 1:
            return own <= _MICRO
        # Beside channels that are as stated, a factor of 1,000 is a loose electrode.
        return own == _MICRO and ratio > 1

    def _report(self) -> None:
        powers = np.array([unit_exponent(x) for x in self.excess])
        powers[powers == self.converted] = 0
        if (powers == self.reported).all():
            return
        self.reported = powers
        if not powers.any():
            text = "The stream's units are as stated after all: it began with noise."
            self.notes.append(Note("unit_as_stated", text))
            return
        values, counts = np.unique(self.excess[powers != 0], return_counts=True)
        usual = values[counts.argmax()]
        text = (
            "The stream's values are about {factor:,.0f} times {direction} than the "
            "fit's, so its info does not give their unit: {channels}. They are "
            "converted for the cleaning, and the output keeps the stream's own unit. "
        )
        if usual == 10.0 ** unit_exponent(usual):
            text += "To state the unit, call set_channel_units on the LSL stream."
        else:
            text += (
                "They seem to be counts, whose size is only estimated. The live "
                "command reads it from the stream's scaling_factor, or takes --scale."
            )
        fields = {
            "factor": float(f"{max(usual, 1 / usual):.2g}"),
            "direction": "larger" if usual > 1 else "smaller",
        }
        names = np.array(self.names)[self.excess == usual].tolist()
        self.notes.append(Note("unit_found", text, fields, names))


def _common_excess(ratio: float, are_counts: bool) -> float:
    """Return 1, or a power of 1,000. Only a converter's counts can have any size."""
    if 1 / PLAUSIBLE < ratio < PLAUSIBLE:
        return 1.0
    power = 10.0 ** unit_exponent(ratio)
    is_near = 1 / _SAME_LEVEL < ratio / power < _SAME_LEVEL
    return float(ratio) if are_counts and not is_near else power
