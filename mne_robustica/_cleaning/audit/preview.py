"""What a review shows of a recording. A click cleans only the seconds in view."""

from typing import NamedTuple

import mne
import numpy as np

from ..._core.samples import Array
from ..._logging import log_level
from ..base.components import component_courses
from ..base.recording import Inst, good_stretches, high_passed_copy, n_samples, pieces
from ..base.signals import spectra
from ..matching import match_channels
from ..model import Model
from ..run.offline import apply_model
from ..wiener.stft import STFT
from .brain_loss import SPAN

# Seconds that are cleaned on each side of the view, for the drift, the line noise and
# the filters to be as they are in the whole recording.
_MARGIN = 10.0


class Overview(NamedTuple):
    """The components' spectra in a recording, and where its artifacts are largest."""

    freqs: Array  # Hz
    power: Array  # (n_components, n_freqs)
    largest: int  # the first sample of a view


def view_length(inst: Inst) -> int:
    """Return the number of samples in a view."""
    return min(round(SPAN * inst.info["sfreq"]), n_samples(inst))


def survey(model: Model, labels: list[str], bads: list[str], inst: Inst) -> Overview:
    """Check that the model suits a recording, and unmix that."""
    picks, stretches, _ = match_channels(model, bads, inst)
    recording = high_passed_copy(inst, picks[model.fitted], stretches)
    np.nan_to_num(recording.data, copy=False)  # bad channels may hold NaN
    courses = component_courses(model.ica, recording)
    amplitudes = np.linalg.norm(model.ica.get_components(), axis=0)
    if (is_artifact := np.array(labels) != "brain").any():
        amplitudes *= is_artifact
    size = sum(a * np.abs(x) for a, x in zip(amplitudes, courses.data, strict=True))
    length = view_length(inst)
    largest = np.bincount(courses.samples // length, size).argmax() * length
    return Overview(*spectra(courses), int(largest))


def before_and_after(
    model: Model, labels: list[str], bads: list[str], inst: Inst, first: int
) -> tuple[Array, Array]:
    """Return a view of the model's channels, high-passed, with NaN in BAD spans."""
    length = view_length(inst)
    with log_level("error"):
        excerpt, offset = _excerpt(inst, first, first + length)
        picks = np.array([inst.ch_names.index(name) for name in model.layout.names])
        before = _displayed(excerpt, picks, first - offset, length)
        if np.isnan(before).all():
            return before, before
        apply_model(model, labels, bads, excerpt)
        excerpt = _as_annotated(excerpt, inst, offset)  # show what was not repaired too
        return before, _displayed(excerpt, picks, first - offset, length)


def _excerpt(inst: Inst, start: int, stop: int) -> tuple[Inst, int]:
    """Return a copy of a part that holds some samples, and its first sample."""
    if isinstance(inst, mne.BaseEpochs):
        length = len(inst.times)
        first, last = start // length, (stop - 1) // length
        return inst[first : last + 1].copy(), first * length
    margin = round(_MARGIN * inst.info["sfreq"])
    first = max(start - margin, 0)
    # Frames are counted from the start of a stretch, and must fall as they do there.
    origin = max((a for a, _ in good_stretches(inst) if a <= first), default=first)
    first -= (first - origin) % STFT(inst.info["sfreq"]).hop
    data = pieces(inst)[0, :, first : stop + margin]
    excerpt = mne.io.RawArray(data, inst.info, copy="both")
    return _as_annotated(excerpt, inst, first), first


def _as_annotated(excerpt: Inst, inst: Inst, first: int) -> Inst:
    """Set a Raw's annotations on its excerpt, which begins at the sample ``first``."""
    if isinstance(inst, mne.BaseEpochs):
        return excerpt
    given = inst.annotations
    onsets = given.onset - inst.first_time - first / inst.info["sfreq"]
    own = mne.Annotations(
        onsets, given.duration, given.description, ch_names=given.ch_names
    )
    return excerpt.set_annotations(own, emit_warning=False)


def _displayed(excerpt: Inst, picks: Array, first: int, length: int) -> Array:
    values = np.full((len(picks), n_samples(excerpt)), np.nan)
    if stretches := good_stretches(excerpt):
        recording = high_passed_copy(excerpt, picks, stretches)
        values[:, recording.samples] = recording.data
    return values[:, first : first + length]
