"""Search the components for sharp pulses that never pause, as a heart's.

ICA may spread a faint heart over several components, by chance. So the components and
the topographies of a far source only propose pulses. The matched filter of their
average then finds them again, until it has settled.
"""

import numpy as np
from scipy import ndimage

from ...._core.samples import Array
from ...base.components import ALPHA, Components
from ...base.signals import band_passed_rows, mean_square

_SEARCHED = 240.0  # seconds
_SLOWEST = 1.3  # seconds that hold a pulse, whatever the rate
_MOST_PROPOSALS, _ROUNDS = 4, 8
_HEIGHT = 3.1  # standard deviations; the highest peak of noise in that time has 2.8
_SAME = 0.9  # the cosine between two filters that found the same pulses


def pulse_filters(
    components: Components, ignored: list[int], top: float
) -> list[Array]:
    """Return weights for the components, from those with the highest pulses.

    ``top`` is the pulses' highest frequency in Hz.
    """
    step = max(int(components.sfreq / (3 * top)), 1)
    sfreq, data = components.sfreq / step, components.data
    rows = data[:, : round(_SEARCHED * components.sfreq)]
    passed = band_passed_rows(rows, components.sfreq, ALPHA[0], top)
    sharp = np.array([row[::step].astype(np.float32) for row in passed])
    sharp[ignored] = 0
    length = round(_SLOWEST * sfreq)
    if sharp.shape[1] < 2 * length or not sharp.any():
        return []
    # Every second counts alike, or muscle would lead.
    energy = ndimage.uniform_filter1d(mean_square(sharp.T), round(sfreq))
    sharp /= np.sqrt(np.maximum(energy, 1e-6 * energy.mean()))
    precision = np.linalg.pinv((sharp @ sharp.T).astype(float), 1e-6, hermitian=True)
    found: list[tuple[float, Array]] = []
    for start in _starts(components, sharp, precision):
        height, weights = _settled(sharp, precision, start, length)
        if height > _HEIGHT and all(abs(weights @ other) < _SAME for _, other in found):
            found.append((height, weights))
    return [weights for _, weights in sorted(found, key=lambda x: -x[0])]


def _starts(components: Components, sharp: Array, precision: Array) -> list[Array]:
    """List the most one-sided components, and the filters of a far source's slopes."""
    skews = np.mean(sharp * sharp * sharp, axis=1) / (mean_square(sharp) ** 1.5 + 1e-30)
    best = np.argsort(-np.abs(skews) * components.on_scalp)[:_MOST_PROPOSALS]
    starts = list(np.eye(len(sharp))[best])
    if sources := components.sensors.sources_of_all:
        one, other = sources.strongest_maps("heart", 2).T[[0, -1]]
        filters = precision @ components.filters
        starts += [filters @ x for x in (one, other, one + other, one - other)]
    return starts


def _settled(
    sharp: Array, precision: Array, weights: Array, length: int
) -> tuple[float, Array]:
    """Refit weights to the highest peak in every ``length`` samples.

    Each peak is found by the others alone, or noise would confirm itself. Also return
    the peaks' usual height, in standard deviations.
    """
    count = sharp.shape[1] // length
    windows = sharp[:, : count * length].reshape(-1, count, length).swapaxes(0, 1)
    traces = (weights / (np.linalg.norm(weights) or 1)).astype(np.float32) @ windows
    traces *= np.sign(np.vdot(traces, traces**2))
    for _ in range(_ROUNDS):
        heights = traces.max(axis=1, keepdims=True)
        if not (usual := np.median(heights)) > 0:
            return 0.0, weights
        peaks = windows[range(count), :, traces.argmax(axis=1)]
        # A peak far above the usual one is something else.
        parts = peaks @ precision / np.maximum(heights, usual) ** 2
        parts /= np.linalg.norm(parts.sum(axis=0))
        weights = parts.sum(axis=0)
        traces = ((weights - parts).astype(np.float32)[:, None] @ windows)[:, 0]
    return float(np.median(traces.max(axis=1)) / traces.std()), weights
