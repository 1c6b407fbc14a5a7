"""The published recipe: the paper's Section V-B."""

import numpy as np

from .._core.bandpass import chebyshev_band
from .._core.samples import Array
from .episodes import FIBRILLATION, THRESHOLD, WINDOW, Classification, Episode, runs
from .reader import split_span, widen
from .reconstruction import (
    SEGMENT,
    Extraction,
    Reconstruction,
    good_segments,
    with_progress,
)
from .record import Record
from .sources import Separation, atrial_peaks, decompose

_SETTLING = 15.0  # seconds after which the high-pass has forgotten a cut


def extract_as_published(record: Record) -> Extraction:
    """Apply the recipe to each segment. Those that pass its test make the episodes."""
    reconstruction, margin = Reconstruction(record), round(_SETTLING * record.sfreq)
    for span in record.spans:
        for part in split_span(span, SEGMENT * record.sfreq):
            wide = widen(part, margin, span)
            leads = chebyshev_band(record.read(wide.start, wide.stop), record.sfreq)
            first = wide.start
            reconstruction.add(part, leads[:, part.start - first : part.stop - first])

    windows, classifications, peaks = [], [], []
    every = good_segments(record, 0, record.n_times)
    for segment in with_progress(every, "Separating waves", record):
        leads = np.hstack([reconstruction.prepared(span) for span in segment])
        mean = leads.mean(axis=1, keepdims=True)
        found, classification = _separate_and_classify(leads - mean, record)
        for span in segment:
            reconstruction.add(span, -mean)
            for window in split_span(span, WINDOW * record.sfreq):
                source = found.filters[0] @ reconstruction.prepared(window)
                windows.append(window)
                classifications.append(classification)
                peaks.append(float(atrial_peaks(source, record.sfreq).frequency))
        reconstruction.replace(segment, found, classification.confidence >= THRESHOLD)
    confidences = [classification.confidence for classification in classifications]
    episodes = _detected_episodes(windows, confidences)
    return Extraction(
        reconstruction.finish(),
        max(classifications),
        episodes,
        windows,
        peaks,
        confidences,
    )


def _separate_and_classify(
    leads: Array, record: Record
) -> tuple[Separation, Classification]:
    """Take the most concentrated of the sources whose spectrum peaks in 3–9 Hz."""
    ica, filters, patterns = decompose(leads, record.names, record.sfreq, 0)
    peaks = atrial_peaks(filters @ leads, record.sfreq)
    k = int(np.argmax(peaks.dominant + peaks.concentration))
    reason = (
        f"A source peaks at {peaks.frequency[k]:.1f} Hz. That is the paper's only "
        "test, and most sinus records pass it too."
        if peaks.dominant[k]
        else "No source has its highest peak between 3 and 9 Hz."
    )
    # The recipe decides by yes or no. The concentration only orders its answers.
    confidence = float(peaks.dominant[k] + peaks.concentration[k]) / 2
    found = Separation(ica, k, filters[[k]], patterns[:, [k]])
    return found, Classification(confidence, reason)


def _detected_episodes(windows: list[slice], confidences: list[float]) -> list[Episode]:
    passed = np.greater_equal(confidences, THRESHOLD)
    return [
        Episode(windows[first].start, windows[last - 1].stop, FIBRILLATION)
        for first, last in runs(passed)
    ]
