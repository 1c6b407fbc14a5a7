"""A start for dense caps, from the way in which the sources wax and wane.

A mixture of hundreds of sources is nearly Gaussian, so single samples say little about
the way to any of them, and a search needs a dozen passes over all the data. The power
in a frame is far less noisy than a sample's, so some hundreds of frames are enough.
The model is that of Pham & Cardoso (2001): each source is Gaussian, with its own
variance in each frame.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from .descent import solve_pairs
from .fixed_point import Separation, decorrelated
from .samples import Array, mix
from .subsample import autocorrelations
from .whitening import unit_rows, whitener

_FRAME = 64  # samples: a quarter of a second at 250 Hz
_FEWEST_FRAMES = 256  # of the search, which also takes one for each dimension
_THINNING = 4  # no step reads more than one in so many samples
_FRAMES_AT_ONCE = 16  # which fit the cache
_REDUNDANT = 0.85  # a correlation between samples, from which some are skipped
_FLOOR = 1e-3  # of a source's variance, so that a silent frame cannot rule
# The fixed-point steps: at most, and the median 1 − cos of the turn that ends them.
_MOST_ROUGH_STEPS, _ROUGH_TURN = 14, 0.06
_MOST_NEWTON_STEPS = 10
_LONGEST_STEP = 1.0  # radians, roughly, as are the next two
_SETTLED = 0.07  # a filter's largest step towards any other
_CONFIRMED = 0.4  # its whole step on other frames; chance gives over 1
_VARYING = 0.3  # the standard deviation of its log power; a steady source has 0.18
_ALIKE = 0.35  # a correlation of two outputs' log powers, from which they may be mixed
_SHARED = 0.05  # of all pairs; if more are alike, the sources share their envelopes


def separate_by_envelopes(data: Array, start: Array) -> Separation | None:
    """Separate white data from an orthogonal matrix, if their envelopes differ."""
    n, n_times = data.shape
    step, memory = _pace(data)
    most = (n_times - step) // (_FRAME * max(step, _THINNING))
    if most < n // 2:
        return None

    # 1. Search a few frames, which are whitened anew and then hold the outputs.
    frames = list(_read(data, min(max(n, _FEWEST_FRAMES), most), step, memory))
    products = sum((part @ part.T for part in frames), np.zeros((n, n)))
    sphere = whitener(products / sum(part.shape[1] for part in frames))
    if (rough := _roughly(frames, sphere, start)) is None:
        return None
    for part in frames:
        part[:] = mix(rough, part)
    if _alike(np.hstack([_in_frames(part)[1] for part in frames])).mean() > _SHARED:
        return None
    unmixing = unit_rows(_settled(frames) @ rough)
    del frames

    # 2. Take one step on many frames. It is short only if the first were no accident.
    outputs = (mix(unmixing, part) for part in _read(data, most, step, memory))
    change, powers = _newton_step(outputs)
    is_short = np.linalg.norm(change, axis=1) < _CONFIRMED
    is_alone = _alike(powers).sum(axis=1) == 1
    is_found = is_short & is_alone & (np.log(powers).std(axis=1) > _VARYING)
    return Separation(unit_rows(unmixing + change @ unmixing), is_found)


def _pace(data: Array) -> tuple[int, float]:
    """Return the step at which samples bring news, and their correlation there."""
    step, correlation = 0, 1.0
    for correlation in autocorrelations(data):
        step += 1
        if correlation < _REDUNDANT:
            break
    return step, correlation


def _read(data: Array, count: int, step: int, memory: float) -> Iterator[Array]:
    """Yield frames from all over the recording, several side by side.

    Each sample loses what the one before predicts. Such a filter leaves the mixing as
    it is, and a frame's power is then measured on more independent values.
    """
    length = (_FRAME + 1) * step
    starts = np.linspace(0, data.shape[1] - length, count).astype(int)
    gain = (1 - min(memory**2, _REDUNDANT)) ** -0.5
    for first in range(0, count, _FRAMES_AT_ONCE):
        own = starts[first : first + _FRAMES_AT_ONCE]
        frames = np.stack([data[:, k : k + length : step] for k in own], axis=1)
        news = frames[:, :, 1:] - memory * frames[:, :, :-1]
        news *= gain
        yield news.reshape(len(data), -1)


def _roughly(frames: list[Array], sphere: Array, turn: Array) -> Array | None:
    """Turn all filters towards outputs whose power varies, by a fixed-point iteration.

    Each moves to the correlation of the data with its output, in which a frame counts
    by the logarithm of its power. Return None if they do not come to rest.
    """
    n_samples = sum(part.shape[1] for part in frames)
    for _ in range(_MOST_ROUGH_STEPS):
        unmixing = turn @ sphere
        filters = unmixing.astype(frames[0].dtype)
        cross, mean_weights = np.zeros((len(turn),) * 2), np.zeros(len(turn))
        for part in frames:
            outputs, powers = _in_frames(filters @ part)
            weights = np.log(powers)
            outputs *= weights[:, :, None]
            cross += outputs.reshape(part.shape) @ part.T
            mean_weights += weights.sum(axis=1) * _FRAME / n_samples
        # A steady Gaussian output would give this much, along its own filter.
        steady = (mean_weights + 2 / _FRAME)[:, None] * turn
        turn, turns = decorrelated(cross @ sphere / n_samples - steady, turn)
        if np.median(turns) < _ROUGH_TURN:
            return np.asarray(turn @ sphere)
    return None


def _settled(frames: list[Array]) -> Array:
    """Return the matrix that parts some outputs, which it also overwrites.

    Most have settled after one step. The others lie at saddles between a few sources,
    and go on among themselves at far less cost.
    """
    unmixing, rows = np.eye(len(frames[0])), np.arange(len(frames[0]))
    for _ in range(_MOST_NEWTON_STEPS):
        change, _ = _newton_step(part[rows] for part in frames)
        moving = np.maximum(np.abs(change), np.abs(change.T)).max(axis=1) > _SETTLED
        change = unit_rows(np.eye(len(rows)) + change)
        unmixing[rows] = change @ unmixing[rows]
        if not moving.any():
            break
        for part in frames:
            part[rows[moving]] = mix(change[moving], part[rows])
        rows = rows[moving]
    return unmixing


def _newton_step(frames: Iterable[Array]) -> tuple[Array, Array]:
    """Compute how much of each output to add to each, and their frames' powers."""
    gradient: Array | float = 0.0
    all_powers = []
    for part in frames:
        outputs, powers = _in_frames(part)
        gradient += (outputs / powers[:, :, None]).reshape(part.shape) @ part.T
        all_powers.append(powers)
    powers = np.hstack(all_powers).astype(float)
    # A power that is measured on few samples seems to vary more than it does.
    curvature = (1 / powers) @ powers.T * (1 - 2 / _FRAME) / powers.shape[1]
    change = -solve_pairs(np.divide(gradient, powers.shape[1] * _FRAME), curvature)
    np.fill_diagonal(change, 0)
    lengths = np.linalg.norm(change, axis=1, keepdims=True)
    return change / np.maximum(lengths / _LONGEST_STEP, 1), powers


def _alike(powers: Array) -> Array:
    """Flag the pairs of outputs that wax and wane together."""
    return np.corrcoef(np.log(powers)) > _ALIKE


def _in_frames(outputs: Array) -> tuple[Array, Array]:
    """Return a view as (n, n_frames, n_times), and the power in each frame."""
    outputs = outputs.reshape(len(outputs), -1, _FRAME)
    return outputs, np.einsum("ikt,ikt->ik", outputs, outputs) / _FRAME + _FLOOR
