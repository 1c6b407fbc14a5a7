"""Line noise: found by its narrow peaks, and subtracted as sinusoids.

Other steady peaks may be the brain's response to a flicker or a tone. They are kept,
and hidden from the removal of muscle.
"""

from dataclasses import replace
from functools import partial

import mne
import numpy as np
from scipy import fft, signal

from ..._checks.data import listed
from ..._core.samples import Array
from ..._reports.labels import Words
from ..._sensors.helmet import MEG_TYPES
from ..base.components import Components
from ..base.notes import Note
from ..base.params import BRAIN, Params
from ..base.peaks import MAINS, harmonics, head_coils, measure_peaks, near
from ..base.recording import Recording
from ..base.signals import ramp, row_spectra
from ..base.sinusoids import SHORTEST, SinusoidFit
from ..wiener.covariance import FAST, Role
from .kind import Evidence, Finding, Kind, Labels, Remover, Segment
from .muscle import Muscle
from .residue import Comparison, Residue

_PROMINENT = 3.0  # a peak over the level beside it, in a long recording
_SHARE, _PURE = 0.15, 0.8  # of a component's power: for the label, and to be sure
_OVERWHELMING = 0.3  # of the usual channel's power; so much would swamp the ICA
_HIGHEST_RESPONSE = 100.0  # Hz
_MOST_LEFT = 0.2  # of the amplitude, before a warning
# A peak to warn of is sought in some frames of some channels, which are long to resolve
# it from a rhythm. It needs this prominence, and three times that below FAST, where the
# brain and the heart have sharp peaks of their own.
_SECONDS, _MOST, _STEADY = 8.0, 16, 7.0
_LOWEST = 4.0  # Hz
_VISIBLE = 4.5  # the prominence of what is left, from which it is warned of
_STOP_BAND = 1.25  # times a low-pass's edge, from which no peak needs a warning
_BY_CHANCE = 12.0  # the highest of all components' noise peaks is 1 + this / √frames


class LineNoise(Kind):
    """The mains and its harmonics."""

    name, role, precedence, is_steady = "line", Role.BRAIN, 2, True
    array_names = "peaks", "shares", "is_line", "is_everywhere"
    words = Words(
        title="Line noise",
        noun="line noise",
        detection="Line noise was identified by narrow peaks at {line} and its "
        "harmonics.",
        removal="sinusoids fitted to the line noise",
        metric=("Line noise removed", "of the amplitude at the line frequency"),
    )

    def __init__(self, params: Params, info: mne.Info) -> None:
        super().__init__(params, info)
        self.overwhelming: Array = np.zeros(0)  # Hz
        self.widespread: Array = np.zeros(0)
        self.coils: Array = np.zeros(0)
        self.notes: list[Note] = []

    def prepare(self, recording: Recording) -> None:
        """Choose the frequencies. Subtract them, if they would swamp all else."""
        freqs, power = recording.spectra(sampled=True)
        is_given = self.params.line_freq or self.info["line_freq"]
        if not is_given:
            self.line_freqs, self.notes = _choose_mains(freqs, power)
        others = _widespread_peaks(recording, self.line_freqs)
        # No brain swamps the sensors so far above its rhythms.
        if {*MEG_TYPES} & {*self.info.get_channel_types()}:
            self.coils = head_coils(freqs, power, harmonics(self.line_freqs, freqs))
            others = others[~_among(others, self.coils)]
        elif not self.params.line_freq:
            is_interference = others > _HIGHEST_RESPONSE
            is_interference &= np.median(_shares(freqs, power, others), axis=0) > _SHARE
            self.line_freqs += others[is_interference].tolist()
            if self.is_wanted and is_interference.any():
                named = listed([f"{x:g} Hz" for x in others[is_interference]])
                text = (
                    f"A steady peak at {named} swamps most channels, and is removed as "
                    "interference. To keep it, give the mains alone as line_freq."
                )
                self.notes.append(Note("interference", text))
            lines = harmonics(self.line_freqs, freqs)
            others = others[~_among(others, lines)]
        if len(others):
            kept = [x for x in self.notes if x.code != "steady_peak"]
            self.notes = [*kept, _peak_note(others, self.line_freqs)]

        lines = self._lines(freqs)
        prominence = np.median(measure_peaks(freqs, power, lines)[0], axis=0)
        self.widespread = peaks = lines[prominence > _PROMINENT]
        swamps = np.median(_shares(freqs, power, lines).sum(axis=1)) > _OVERWHELMING
        if self.params.is_targeted and len(peaks) and swamps:
            self.overwhelming = peaks
        _subtract(recording, self.overwhelming)
        self.spared = _subtract(recording, self.coils)

    def measure(self, components: Components) -> list[Array]:
        """Take the principal topographies of the strong bins around the harmonics."""
        freqs, power = components.courses.spectra(sampled=True)
        lines = self._lines(freqs)
        n_times = components.data.shape[1]
        length = fft.next_fast_len(n_times, real=True)
        prominence, _ = measure_peaks(freqs, power, lines)
        present = lines[prominence.max(axis=0) > _PROMINENT]
        bins = near(fft.rfftfreq(length, 1 / components.sfreq), present)
        if not bins.any():
            return []
        spectra = np.vstack([x[:, bins] for x in row_spectra(components.data, length)])
        spectra /= np.sqrt(n_times * length)
        energy = (np.abs(spectra) ** 2).sum(axis=0)
        spectra = spectra[:, energy > _PROMINENT * np.median(energy)]
        axes, sizes, _ = np.linalg.svd(np.hstack([spectra.real, spectra.imag]), False)
        return list(axes.T[2 * sizes**2 > _SHARE * self.params.min_evidence])

    def detect(self, components: Components) -> Finding:
        """Weigh each component's share of power in the harmonics. List all peaks."""
        freqs, power = components.spectra
        lines = self._lines(freqs)
        prominence, excess = measure_peaks(freqs, power, lines)
        excess[prominence <= _PROMINENT] = 0
        # A user who names the frequency, or this kind alone, wants it gone. Less purity
        # is then enough.
        is_named = self.params.line_freq or self.params.kinds == [self.name]
        pure, evidence = 2 * _SHARE if is_named else _PURE, {}
        for k, share in enumerate(excess.sum(axis=1) / power.sum(axis=1)):
            if share > 0:
                strongest = lines[excess[k].argmax()]
                reason = (
                    f"{share:.0%} of its power is line noise, most at {strongest:g} Hz"
                )
                evidence[k] = Evidence(share / _SHARE, reason, share > pure)

        peaks = _steady_peaks(components, lines, self.params.min_evidence)
        everywhere = self.overwhelming
        # Few components hold only a part of the mains, and what they share of it can
        # cancel at the sensors. Taking a share from each would then add to it.
        if components.sensors.most_components:
            everywhere = np.union1d(self.widespread, np.intersect1d(peaks, lines))
        everywhere = np.r_[everywhere, self.coils]
        peaks = np.r_[peaks[~np.isin(peaks, everywhere)], everywhere]
        prominence = measure_peaks(freqs, power, peaks)[0].T
        shares = (1 - 1 / np.maximum(prominence, 1)) * ramp(prominence / 2)
        is_everywhere = np.isin(peaks, everywhere)
        shares[is_everywhere] = 1
        arrays = {
            "peaks": peaks,  # Hz
            "shares": shares,  # (n_peaks, n_components): the peak's, of the amplitude
            "is_line": np.isin(peaks, lines),  # or else it may be the brain's
            "is_everywhere": is_everywhere,  # also outside the components' span
        }
        return Finding(arrays, evidence=evidence, notes=self.notes)

    def _lines(self, freqs: Array) -> Array:
        """List the harmonics, but for those that may be a head coil's."""
        lines = harmonics(self.line_freqs, freqs)
        return lines[~_among(lines, self.coils)]

    def remover(self, finding: Finding, labels: Labels) -> Remover | None:
        found, given = finding.arrays, labels.given
        topographies, filters = labels.topographies, labels.filters
        outside = np.eye(len(topographies)) - topographies @ filters

        def matrices(shares: Array) -> Array:
            within = (topographies * shares[:, None]) @ filters
            return within + found["is_everywhere"][:, None, None] * outside

        # What the user calls brain keeps its line noise. What they call line noise
        # loses every peak.
        in_peaks = matrices(found["shares"])
        removed = matrices(found["shares"] * (given != BRAIN))
        removed[~found["is_line"] | (not self.is_wanted)] = 0
        labelled = (topographies * (given == self.name)) @ filters
        removed += labelled @ (in_peaks - removed)
        # Peaks that are kept are set aside, or they would be taken for muscle.
        taken = in_peaks if Muscle.name in self.params.kinds else removed
        put_back, removes_any = taken - removed, bool(removed.any())

        def remove(segment: Segment) -> bool:
            if (add := segment.fit_sinusoids(found["peaks"])) is None:
                return False
            add(-taken)
            if put_back.any():
                segment.set_aside.append(partial(add, put_back))
            return removes_any

        return remove if taken.any() or removes_any else None

    def residues(self, finding: Finding, comparison: Comparison) -> list[Residue]:
        """Compare the harmonics in the channels' mean spectrum."""
        freqs, *powers = comparison.spectra
        peaks, is_line = finding.arrays["peaks"], finding.arrays["is_line"]
        means = np.mean(np.array(powers) * comparison.weights**2, axis=1)
        lines = np.union1d(harmonics(self.line_freqs, freqs), peaks[is_line])
        is_kept = _among(lines, peaks[~is_line], within=0.1)
        lines = lines[(lines < freqs[-1]) & ~is_kept]
        (was_prominent, is_prominent), (old, new) = measure_peaks(freqs, means, lines)
        share, is_visible = np.nan, False
        if (present := was_prominent > _PROMINENT).any():
            share = float(np.sqrt(max(new[present].sum() / old[present].sum(), 0)))
            is_passed = lines < _STOP_BAND * self.info["lowpass"]
            is_visible = bool(np.any(is_prominent[is_passed] > _VISIBLE))
        words = "Line noise remains", "Use a notch filter"
        return [Residue(share, is_visible, _MOST_LEFT, *words, if_faint=1.0)]


def _subtract(recording: Recording, peaks: Array) -> list[Array]:
    """Take some sinusoids from every row, in place. Return their first amplitudes."""
    rows, amplitudes = np.arange(len(recording.data)), []
    for start, stop in recording.segments if len(peaks) else ():
        if stop - start >= SHORTEST * recording.sfreq:
            add = SinusoidFit(
                recording.data[:, start:stop], rows, recording.sfreq, peaks
            )
            add(-np.tile(np.eye(len(rows)), (len(peaks), 1, 1)))
            amplitudes.append(add.amplitudes[0])
    return list(amplitudes[0].T) if amplitudes else []


def _steady_peaks(components: Components, lines: Array, min_evidence: float) -> Array:
    """List the harmonics that any component has, and its other peaks beyond chance."""
    freqs, power = components.spectra
    n_frames = components.data.shape[1] * freqs[1] / components.sfreq
    by_chance = 1 + _BY_CHANCE / np.sqrt(n_frames)
    is_candidate = (freqs > FAST) & (freqs < _HIGHEST_RESPONSE) & ~near(freqs, lines)
    bins = np.flatnonzero(is_candidate)[:-2]
    prominence, _ = measure_peaks(freqs, power, freqs[bins])
    best = prominence.argmax(axis=0)
    neighbours = np.maximum(power[best, bins - 1], power[best, bins + 1])
    is_top = power[best, bins] > neighbours
    others = freqs[bins][is_top & (prominence.max(axis=0) > by_chance)]
    prominence, _ = measure_peaks(freqs, power, lines)
    least = max(_PROMINENT, by_chance) * min_evidence
    return np.r_[lines[prominence.max(axis=0) > least], others]


def _shares(freqs: Array, power: Array, peaks: Array) -> Array:
    """Compute each peak's share of each row's power, as (n_rows, n_peaks)."""
    excess = measure_peaks(freqs, power, peaks)[1]
    return excess / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)


def _among(peaks: Array, others: Array, within: float = 1.0) -> Array:
    """Flag the peaks that lie within so many Hz of any of the others."""
    return np.asarray(np.isclose(peaks[:, None], others, atol=within).any(axis=1))


def _choose_mains(freqs: Array, power: Array) -> tuple[list[float], list[Note]]:
    """Take the mains that more channels show. A peak at the other may be a response."""
    is_resolved = np.ptp(MAINS) > 3 * freqs[1]  # unlike in very short epochs
    if freqs[-1] - freqs[1] <= max(MAINS) or not is_resolved:
        return [*MAINS], []
    prominence = measure_peaks(freqs, power, np.array(MAINS))[0]
    spreads = np.log(np.maximum(prominence, 1)).mean(axis=0)
    other, mains = np.argsort(spreads)
    if prominence[:, mains].max() <= _PROMINENT:  # their harmonics may still show
        return [*MAINS], []
    # Of a hundred channels, one has such a peak by chance.
    is_seen = np.sum(prominence[:, other] > _PROMINENT) > len(power) // 100
    notes = [_peak_note(np.array([MAINS[other]]), [MAINS[mains]])] if is_seen else []
    return [MAINS[mains]], notes


def _peak_note(peaks: Array, line_freqs: list[float]) -> Note:
    """Name the peaks that are kept. The first is the strongest."""
    named = listed([f"{peak:g} Hz" for peak in peaks], 4)
    sought = listed([f"{x:g} Hz" for x in line_freqs])
    both = ", ".join(f"{x:g}" for x in [*line_freqs, peaks[0]])
    text = (
        f"The data have a steady peak at {named}. It is kept, as it may be a response. "
        f"Line noise is sought at {sought}. If that is "
        f"wrong, give line_freq. To remove both, pass line_freq=[{both}]."
    )
    return Note("steady_peak", text)


def _widespread_peaks(recording: Recording, line_freqs: list[float]) -> Array:
    """List the other steady narrow peaks that most channels have, strongest first."""
    some = replace(recording, data=recording.data[:: len(recording.data) // _MOST + 1])
    freqs, frames = some.spectrogram(_SECONDS, most=_MOST)
    powers = np.abs(list(frames)).astype(float) ** 2
    if freqs[1] > 0.5 or len(powers) < 3:
        return np.zeros(0)
    power = np.median(powers, axis=0) + 1e-9 * powers.max()  # above any stop band
    bins, _ = signal.find_peaks(np.median(power, axis=0), distance=4)
    is_other = (freqs > _LOWEST) & ~near(freqs, harmonics(line_freqs, freqs))
    bins = bins[is_other[bins]]
    prominence = np.median(measure_peaks(freqs, power, freqs[bins])[0], axis=0)
    by_chance = 1 + 4 / len(powers)
    bins = bins[prominence > _STEADY * by_chance * np.where(freqs[bins] < FAST, 3, 1)]
    around, total = bins[:, None] + [-1, 0, 1], power.sum(axis=0)
    peaks = np.round((freqs * total)[around].sum(axis=1) / total[around].sum(axis=1), 1)
    return peaks[np.argsort(-total[bins])]
