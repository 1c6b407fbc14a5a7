"""The published recipe: the paper's Section V-B."""

import numpy as np

from .._core.bandpass import chebyshev_band
from .._core.samples import Array
from .episodes import FIBRILLATION, Episode, Verdict
from .reconstruction import PIECE, Assembly, Extraction, good_pieces, with_progress
from .record import Record, pieces
from .sources import Separation, atrial_peaks, decompose
from .windows import WINDOW

_SETTLING = 15.0  # seconds after which the high-pass has forgotten a cut


def extract_as_published(record: Record) -> Extraction:
    """Apply the recipe to each piece. Those that pass its test make the episodes."""
    assembly, margin = Assembly(record), round(_SETTLING * record.sfreq)
    for span in record.spans:
        for part in pieces(span, PIECE * record.sfreq):
            first = max(part.start - margin, span.start)
            leads = record.read(first, min(part.stop + margin, span.stop))
            leads = chebyshev_band(leads, record.sfreq)
            assembly.add(part, leads[:, part.start - first : part.stop - first])

    windows, verdicts, peaks = [], [], []
    every = good_pieces(record, 0, record.n_times)
    for piece in with_progress(every, "Separating waves", record):
        leads = np.hstack([assembly.prepared(span) for span in piece])
        mean = leads.mean(axis=1, keepdims=True)
        found, verdict = _recipe(leads - mean, record)
        for span in piece:
            assembly.add(span, -mean)
            for window in pieces(span, WINDOW * record.sfreq):
                source = found.filters[0] @ assembly.prepared(window)
                windows.append(window)
                verdicts.append(verdict)
                peaks.append(float(atrial_peaks(source, record.sfreq).frequency))
        assembly.replace(piece, found, verdict.confidence >= 0.5)
    confidences = [verdict.confidence for verdict in verdicts]
    episodes = _passed(windows, confidences)
    return Extraction(
        assembly.finish(), max(verdicts), episodes, windows, peaks, confidences
    )


def _recipe(leads: Array, record: Record) -> tuple[Separation, Verdict]:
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
    return found, Verdict(confidence, reason)


def _passed(windows: list[slice], confidences: list[float]) -> list[Episode]:
    passed = np.r_[0, np.greater_equal(confidences, 0.5), 0]
    return [
        Episode(windows[first].start, windows[last - 1].stop, FIBRILLATION)
        for first, last in np.flatnonzero(np.diff(passed)).reshape(-1, 2)
    ]
