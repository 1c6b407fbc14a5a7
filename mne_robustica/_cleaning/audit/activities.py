"""Measure the components for a report, without a copy of their whole time courses."""

import numpy as np

from ..._core.samples import Array
from ..._ica.maps import channel_filters
from ..._reports.activity import HIGHEST, Activity
from ..._reports.summary import SHOWN_SECONDS
from ..base.recording import Recording
from ..base.source import Source
from ..plan import Plan

# A spectrum has frames of these seconds, as the channels' has. So many of them, spread
# over the recording, give its level to half a decibel.
_FRAME_SECONDS, _MOST_FRAMES = 2.0, 100


def component_filters(plan: Plan) -> Array:
    """Return the rows that unmix the model's channels, and read none that is bad."""
    model = plan.model
    filters = np.zeros((model.ica.n_components_, len(model.fitted)), np.float32)
    filters[:, model.fitted] = channel_filters(model.ica) @ plan.prediction
    return filters


def measure_activities(
    plan: Plan, source: Source, recording: Recording, which: list[int], avoid: Array
) -> dict[int, Activity]:
    """Measure some components, outside the columns to ``avoid`` if there are others."""
    if not which:
        return {}
    filters = component_filters(plan)[which]
    courses, columns = _largest_seconds(filters, recording, avoid)
    calm = recording if avoid.all() else recording.without(avoid)
    freqs, densities = _spectra(filters, calm)
    gains = np.square(plan.model.ica.get_components()[:, which]).sum(axis=0)
    variances = gains * densities.mean(axis=1) * freqs[-1]
    return {
        plan.part.first + k: Activity(
            course=courses[row],
            start=source.when(recording.samples[columns[row]], 0),
            spectrum=(freqs, densities[row]),
            variance=float(variances[row]),
        )
        for row, k in enumerate(which)
    }


def _largest_seconds(
    filters: Array, recording: Recording, avoid: Array
) -> tuple[Array, Array]:
    """Return the seconds in which each component is largest, and where they start."""
    length = min(round(SHOWN_SECONDS * recording.sfreq), len(avoid))
    last = len(avoid) - length
    starts = [*range(0, last, length), last]
    starts = [k for k in starts if not avoid[k : k + length].any()] or starts
    courses = np.zeros((len(filters), length), np.float32)
    largest, columns = np.zeros(len(filters)), np.full(len(filters), starts[0])
    for start in starts:
        window = filters @ recording.data[:, start : start + length]
        window -= window.mean(axis=1, keepdims=True)
        sizes = np.abs(window).sum(axis=1)
        is_larger = sizes > largest
        np.copyto(courses, window, where=is_larger[:, None])
        largest[is_larger], columns[is_larger] = sizes[is_larger], start
    return courses, columns


def _spectra(filters: Array, recording: Recording) -> tuple[Array, Array]:
    """Compute the frequencies in Hz, and densities as (n_components, n_freqs)."""
    freqs, frames = recording.spectrogram(_FRAME_SECONDS, most=_MOST_FRAMES)
    freqs = freqs[freqs <= HIGHEST]
    power, count = np.zeros((len(filters), len(freqs))), 0
    for frame in frames:
        power += np.abs(filters @ frame[:, : len(freqs)]) ** 2
        count += 1
    return freqs, power / count
