"""Find the sensors that are dead or noisy throughout, by what their neighbours see.

Each channel is predicted from all others, under the covariance of the cortex. The
worst is taken out, as it spoils the prediction of its neighbours, and so on. Electrodes
that hold noise alone are taken out first, which needs no model.
"""

from typing import NamedTuple

import numpy as np

from ..._core.samples import Array
from ..._sensors.groups import SensorGroup, Sensors
from ..base.notes import Note
from ..base.recording import Recording
from ..base.snippets import correlations, evened
from ..base.source import MOST_BAD
from .rules import BELOW_MUSCLE, is_dead

_FEWEST = 4  # sensors
_MOST_FRAMES = 200  # of a second, that are looked at
_OF_PREDICTED = 0.3  # a dead channel has less than this of what its neighbours predict
# What the others cannot predict of a noisy channel, as a multiple of the usual, and as
# a share of the channel itself. Blinks and focal rhythms reach neither for long.
_NOISY, _UNSHARED = 5.0, 0.7
_CERTAIN = 3.0  # times that multiple, from which no head could have made a channel
_CORE_MARGIN = 1.5  # the usual residual is at most this times that of the best channels
# The most that the others predict at the reference electrode, as a share of the usual
# channel's amplitude, on 8 and on 19 channels. It is about 0.5, and 1 at a dead one.
_AT_REFERENCE = 1.0, 0.7
# An electrode with noise alone correlates with any other by less than so many standard
# errors, but within these bounds. A poor one still has 0.23, and half of all have more
# than the third.
_BY_CHANCE, _UNCONNECTED, _CONNECTED = 6.5, (0.12, 0.22), 0.4
# An average reference spreads the noise. Against the median channel, such an electrode
# then has less than this correlation, and so many times the usual amplitude.
_SPREAD, _SWAMPED = 0.3, 4.5
_AVERAGED = 0.1  # of the smallest channel's amplitude: the mean's, in such a reference
_FEWEST_UNCONNECTED = 8  # electrodes, to tell that
_TOO_MANY = Note(
    "too_many_bad_channels",
    "More than a quarter of the channels look bad, and only the worst were dealt "
    "with. Look at the data, and put the bad channels in info['bads'].",
)


class BadChannel(NamedTuple):
    """What is wrong with a channel, and whether that is beyond doubt."""

    reason: str
    is_certain: bool


def find_bad_channels(
    recording: Recording, sensors: Sensors, min_evidence: float
) -> tuple[dict[str, BadChannel], list[Note]]:
    """Return the bad channels by name, and any warning."""
    found: dict[str, BadChannel] = {}
    notes = []
    for group in sensors.groups:
        if not (group.has_electrodes or group.head) or len(group.rows) < _FEWEST:
            continue
        frames, good = _frames(recording, group.rows), np.arange(len(group.rows))
        if group.has_electrodes:
            is_noise = _is_unconnected(frames, min_evidence)
            for row in group.rows[is_noise]:
                found[sensors.names[row]] = BadChannel("noisy", True)
            good = good[~is_noise]
        search = _Search(frames, group, good, min_evidence)
        # Unused inputs have no position, and may be any number.
        counts = sensors.positioned[group.rows] | (group.head is None)
        while worst := search.worst(good):
            if counts.sum() - counts[good].sum() >= MOST_BAD * counts.sum():
                notes.append(_TOO_MANY)
                break
            k, verdict = worst
            found[sensors.names[group.rows[good[k]]]] = verdict
            good = np.delete(good, k)
    return found, notes


def _frames(calm: Recording, rows: Array) -> Array:
    """Return Fourier coefficients, as (n_frames, n_rows, n_coefficients)."""
    freqs, frames = calm.spectrogram(1.0, most=_MOST_FRAMES)
    band = (freqs >= 1) & (freqs <= max(BELOW_MUSCLE, freqs[1]))
    spectra = np.array([frame[np.ix_(rows, band)] for frame in frames])
    return np.concatenate([spectra.real, spectra.imag], axis=2)


def _is_unconnected(frames: Array, min_evidence: float) -> Array:
    """Flag the electrodes that are not small, and share nothing with the others."""
    shared = correlations(evened(frames)).max(axis=1)
    if len(shared) < _FEWEST_UNCONNECTED or np.median(shared) < _CONNECTED:
        return np.zeros(len(shared), bool)
    apart = frames - np.median(frames, axis=1, keepdims=True)
    own, sizes = _amplitude(frames), _amplitude(apart)
    limit = np.clip(_BY_CHANCE / np.sqrt(frames[:, 0].size), *_UNCONNECTED)
    is_alone = (shared < limit / min_evidence) & (own > np.median(sizes))
    is_swamped = sizes > _SWAMPED * min_evidence * np.median(sizes)
    is_swamped &= _amplitude(frames.mean(axis=1, keepdims=True)) < _AVERAGED * own.min()
    is_swamped &= correlations(evened(apart)).max(axis=1) < _SPREAD
    return np.asarray(is_alone | (is_swamped & (own > np.median(own))))


class _Search:
    """One group's frames, as (n_frames, n_channels, n_coefficients)."""

    def __init__(
        self, frames: Array, group: SensorGroup, good: Array, min_evidence: float
    ) -> None:
        self.frames, self.min_evidence, n = frames, min_evidence, len(group.rows)
        self.types = group.sensors.types[group.rows]
        self.has_reference = group.has_electrodes
        if head := group.head:
            self.frames = frames / head.units[:, None].astype(np.float32)
            self.prior, self.external = head.prior, head.external
            self.at_reference = float(np.interp(n, (8, 19), _AT_REFERENCE))
        else:  # the channels covary only through their reference
            self.prior, self.at_reference = np.eye(n) + 1.0, np.inf
            self.external = np.zeros((n, 0))
        # Several noisy channels spoil the prediction of all the others, and so hide.
        # The usual residual is therefore also measured without the most suspect.
        best = good
        taken_out = np.linspace(0, MOST_BAD * len(good) + 1, 5).astype(int)  # in rounds
        for count in np.diff(taken_out):
            best = best[np.argsort(-self._residuals(best)[1])[count:]]
        self.ceiling = _CORE_MARGIN * np.median(self._residuals(best)[1])

    def worst(self, good: Array) -> tuple[int, BadChannel] | None:
        """Return the place among some channels of the worst, if it is bad."""
        frames = self.frames[:, good]
        own, (unpredicted, residuals) = _amplitude(frames), self._residuals(good)
        if not (usual := min(np.median(residuals), self.ceiling)) > 0:
            return None
        # A channel that is dead throughout has no usual amplitude but the others'.
        is_small = is_dead(
            own, np.median(own), np.ones(len(own), bool), self.types[good]
        )
        # The reference electrode is zero, and those around it are small.
        is_reference = (own == 0) & (unpredicted / self.at_reference <= np.median(own))
        is_reference &= self.has_reference
        residuals *= ~is_reference / usual

        # A channel's noise also spoils the prediction of its neighbours, but by less.
        apart = _amplitude(frames - self._common(good))
        k = int(residuals.argmax())
        is_unshared = unpredicted[k] > _UNSHARED * apart[k]
        if residuals[k] > _NOISY * self.min_evidence and is_unshared:
            if is_small[k]:
                return k, BadChannel("dead", True)
            # No skull or reference makes a magnetic sensor differ from its model.
            is_certain = residuals[k] > _CERTAIN * _NOISY or not self.has_reference
            return k, BadChannel("noisy, or of the wrong gain", is_certain)

        is_silent = own < _OF_PREDICTED * unpredicted
        dead = np.flatnonzero(is_small & is_silent & ~is_reference)
        return (int(dead[0]), BadChannel("dead", True)) if len(dead) else None

    def _common(self, rows: Array) -> Array:
        """Return what the reference, or else external fields, add to some channels."""
        frames = self.frames[:, rows]
        if self.has_reference:
            return np.median(frames, axis=1, keepdims=True)
        axes = np.linalg.qr(self.external[rows])[0].astype(np.float32)
        return axes @ (axes.T @ frames)

    def _residuals(self, rows: Array) -> tuple[Array, Array]:
        """Return what the others cannot predict of each: as is, and standardised."""
        precision = np.linalg.inv(self.prior[np.ix_(rows, rows)])
        weights = (precision / precision.diagonal()[:, None]).astype(np.float32)
        unpredicted = _amplitude(weights @ self.frames[:, rows])
        return unpredicted, unpredicted * np.sqrt(precision.diagonal())


def _amplitude(frames: Array) -> Array:
    return np.median(np.linalg.norm(frames, axis=2), axis=0).astype(float)
