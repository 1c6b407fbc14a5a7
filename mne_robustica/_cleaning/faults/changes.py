"""Find the channels that were good in the fit, and are bad throughout other data.

A survey finds spans that stand out. An electrode with a new gain has none, and yet a
filter that trusts it spreads its error to all the others.
"""

import numpy as np

from ..._core.samples import Array
from ..base.recording import Inst, Span, flagged, high_passed_copy, n_samples
from ..model import Model
from .channels import find_bad_channels
from .movements import measure_swings
from .scan import Survey

CHANGED = "noisy, dead or of a new gain"
# The factor by which a channel's quiet amplitude must have changed, beyond the change
# of the others. Below it, the fit has seen the channel as it is.
_FACTOR = 1.8
_SHORTEST = 5.0  # seconds; a discharge can fill less


def newly_bad_channels(
    model: Model, inst: Inst, picks: Array, found: Survey
) -> list[Span]:
    """Judge the changed ones among the ICA's channels, by the rule of the fit."""
    if flagged(inst, found.stretches).sum() < _SHORTEST * inst.info["sfreq"]:
        return []
    changes = _changes(model, inst, picks, found)
    changed = [name for name, x in changes.items() if not 1 / _FACTOR < x < _FACTOR]
    if not changed:
        return []
    recording = high_passed_copy(inst, picks, found.stretches)
    bad, _ = find_bad_channels(
        recording, model.fitted_layout, model.params.min_evidence
    )
    return [(0, n_samples(inst), CHANGED, (name,)) for name in changed if name in bad]


def _changes(model: Model, inst: Inst, picks: Array, found: Survey) -> dict[str, float]:
    """Compare each channel's quiet amplitude with the fit's, outside its faults."""
    windows, sizes = measure_swings(inst, picks, found.stretches)
    names, quiet = model.ica.ch_names, model.quiet_swing[model.fitted]
    is_sound = np.outer(sizes.any(axis=1), model.fitted_layout.eeg & (quiet > 0))
    for start, stop, _, (name,) in found.channel_faults:
        within = (windows[:, 1] > start) & (windows[:, 0] < stop)
        is_sound[within, names.index(name)] = False
    ratios = {
        names[k]: np.quantile(sizes[is_sound[:, k], k], 0.25) / quiet[k]
        for k in np.flatnonzero(is_sound.any(axis=0))
    }
    usual = np.median(list(ratios.values())) if ratios else 0.0
    return {name: float(x / usual) for name, x in ratios.items()} if usual else {}
