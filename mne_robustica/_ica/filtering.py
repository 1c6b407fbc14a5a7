"""The high-passed copy that ICA should be fitted on."""

from typing import Any

import mne

from .._core.samples import Array
from .._io.annotations import boundaries, mark_joins
from .fitting import checked_moments
from .mne_private import record_high_pass
from .reading import good_samples

HIGH_PASS = 1.0  # Hz


def high_passed(inst: Any, picks: Array, edge: float = HIGH_PASS) -> Any:
    """Filter a copy of preloaded data, so that nothing crosses a BAD span or a cut."""
    # A filter would smear a NaN, and the error would then name the wrong time.
    checked_moments(good_samples(inst, picks), [inst.ch_names[k] for k in picks])
    copy = inst.copy()
    side = mne.pick_types(inst.info, eog=True, ecg=True, exclude=())
    chosen = sorted({*picks.tolist(), *side.tolist()})
    needed = inst.info["highpass"] < edge
    if isinstance(inst, mne.BaseEpochs):
        # An epoch is too short for an FIR filter. This one also undoes the baseline.
        if needed or inst.baseline is not None:
            copy.filter(edge, None, chosen, method="iir", verbose="error")
        copy.baseline = None
    elif needed:
        mark_joins(copy, boundaries(copy))  # MNE does not know other programs' marks
        skipped = ("edge", "bad")
        copy.filter(edge, None, chosen, skip_by_annotation=skipped, verbose="error")
    # MNE records a filter only if it ran on every data channel, bad ones too.
    record_high_pass(copy.info, edge)
    return copy
