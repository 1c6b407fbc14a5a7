"""Find the channels that were good in the fit, and are bad throughout other data.

A scan finds spans that differ from the rest. An electrode with a new gain has none, and
yet a filter that trusts it spreads its error to all the others.
"""

import numpy as np

from ..base.notes import Note
from ..base.recording import high_passed
from ..base.source import Source
from ..base.spans import Mark, Spans
from ..model import Model
from .channels import find_bad_channels
from .rules import CHANGED
from .scan import Faults, scan
from .sweat import find_sweat, set_aside

# The factor by which a channel's quiet amplitude must have changed, beyond the change
# of the others. Below it, the fit has seen the channel as it is.
CHANGED_GAIN = 1.8
_SHORTEST = 5.0  # seconds; a discharge can fill less


def scan_against_fit(
    model: Model, source: Source, segments: Spans, misnamed: list[str]
) -> tuple[Faults, list[Note]]:
    """Find all faults of the ICA's channels, and return them with any warning.

    The ``misnamed`` differ from the fit's, and yet are not bad.
    """
    sensors, levels = model.fitted_sensors, model.fitted_levels
    faults = scan(source, segments, sensors, levels)
    names = [name for name in _changed_channels(model, faults) if name not in misnamed]
    if not names or segments.n_samples < _SHORTEST * source.sfreq:
        return faults, []
    with set_aside(source, find_sweat(source, segments, sensors)):
        recording = high_passed(source, segments)
    bad, _ = find_bad_channels(recording, sensors, model.params.min_evidence)
    if not (names := [name for name in names if name in bad]):
        return faults, []
    if source.is_epochs:  # no epoch may be cleaned by what the others show
        text = (
            "These channels were good in the fit, and are bad in these epochs: "
            "{channels}. That can spread to the others. Put them in info['bads'], and "
            "clean again."
        )
        return faults, [Note("changed_channels", text, channels=names)]
    known = [Mark(0, source.n_samples, CHANGED, (name,)) for name in names]
    return scan(source, segments, sensors, levels, known), []


def _changed_channels(model: Model, faults: Faults) -> list[str]:
    """Compare each sensor's quiet amplitude with the fit's, outside its faults."""
    sensors, quiet = model.fitted_sensors, model.fitted_levels.quiet
    sizes = faults.amplitudes.sizes
    is_sound = np.outer(sizes.any(axis=1), sensors.with_neighbours & (quiet > 0))
    for fault in faults.at_channels:
        row = sensors.names.index(fault.channel)
        is_sound[faults.amplitudes.overlapping(*fault.span), row] = False
    gains = {
        sensors.names[row]: np.quantile(sizes[is_sound[:, row], row], 0.25) / quiet[row]
        for row in np.flatnonzero(is_sound.any(axis=0))
    }
    if not gains or not (usual := np.median(list(gains.values()))):
        return []
    return [
        name
        for name in gains
        if not 1 / CHANGED_GAIN < gains[name] / usual < CHANGED_GAIN
    ]
