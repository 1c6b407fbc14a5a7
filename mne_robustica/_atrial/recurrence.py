"""Tell large waves of the heart from noise: the heart's come again in one shape."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.samples import Array
from .episodes import runs
from .quality import averaged
from .reader import LeadReader, split_span, widen

_PART = 20  # blocks of a tenth of a second that are judged together
_CONTEXT = 4.0  # seconds on both sides of those, in which the waves may recur
_SNIPPET = 30  # samples at 100 Hz: a QRS complex or a T wave
_FAST_LAGS = (6, 24)  # samples: no ventricle beats so fast, but hum and tremor do
# Shares of the waves' power. Noise recurs less, and beats oscillate less.
_MIN_RECURRING, _MAX_OSCILLATING = 0.45, 0.3
_MAX_FLUTTER = 0.5  # of the QRS amplitude: a lower oscillation may be atrial


def recurring_waves(
    sizes: Array, bounds: Array, read: LeadReader, spans: list[slice]
) -> Array:
    """Flag the blocks whose large waves are ectopic or paced beats, or flutter.

    ``sizes`` is (n_leads, n_blocks), in QRS amplitudes, and zero but for large waves.
    """
    recurring, is_large = np.zeros(len(bounds), bool), sizes.max(axis=0) > 0
    for span in spans:
        first, last = np.searchsorted(bounds[:, 0], [span.start, span.stop])
        for start, stop in first + runs(is_large[first:last]):
            for part in split_span(slice(start, stop), _PART):
                own = slice(bounds[part.start, 0], bounds[part.stop - 1, 1])
                rows = sizes[:, part].max(axis=1) > 0
                slow, fast = _recurring_shares(read, own, span, rows)
                is_low = np.median(sizes[:, part], axis=1).max() < _MAX_FLUTTER
                recurring[part] = slow > _MIN_RECURRING and (
                    is_low or fast < _MAX_OSCILLATING
                )
    return recurring


def _recurring_shares(
    read: LeadReader, own: slice, span: slice, rows: Array
) -> tuple[float, float]:
    """Measure how much of some rows' slopes recurs as beats, and as an oscillation."""
    sfreq = read.raw.info["sfreq"]
    wide = widen(own, round(_CONTEXT * sfreq), span)
    slopes = np.diff(averaged(read(wide.start, wide.stop), sfreq))
    scale = slopes.shape[1] / (wide.stop - wide.start)
    start, stop = (int(scale * (edge - wide.start)) for edge in (own.start, own.stop))
    slopes /= slopes[:, start:stop].std(axis=1, keepdims=True) + 1e-30
    snippets = sliding_window_view(slopes, _SNIPPET, axis=1)
    power, slow_error, fast_error = 1e-30, 0.0, 0.0
    for middle in range(start, stop, _SNIPPET // 2):
        k = int(np.clip(middle - _SNIPPET // 2, 0, snippets.shape[1] - 1))
        snippet, lags = snippets[:, [k]], np.abs(np.arange(snippets.shape[1]) - k)
        slow = snippets[:, lags > _FAST_LAGS[1]]
        fast = snippets[:, (lags >= _FAST_LAGS[0]) & (lags <= _FAST_LAGS[1])]
        power += np.sum(snippet[rows] ** 2)
        slow_error += _least_error(snippet, slow, rows)
        fast_error += _least_error(snippet, np.hstack([fast, -fast]), rows)
    return 1 - slow_error / power, 1 - fast_error / power


def _least_error(snippet: Array, others: Array, rows: Array) -> float:
    """Match in all leads, as noise in a few would find its like by chance."""
    errors = np.sum((others - snippet) ** 2, axis=2)
    return float(errors[rows, errors.sum(axis=0).argmin()].sum())
