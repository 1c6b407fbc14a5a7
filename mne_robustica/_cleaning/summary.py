"""The little of a recording that its report needs, so that the rest can be freed."""

from dataclasses import dataclass

import numpy as np

from .._core.samples import Array
from .detect.components import Evidence
from .recording import Recording

_SECONDS = 10
_CHANNELS = 8

Excerpts = tuple[dict[int, Array], dict[int, tuple[Array, Array]]]


@dataclass(frozen=True)
class Summary:
    """Ten seconds of the data before and after, and of each artifact component."""

    channels: list[int]
    start: str
    before: Array
    after: Array
    courses: dict[int, Array]
    spectra: dict[int, tuple[Array, Array]]
    # Pickles of the first release lack the rest.
    warnings: tuple[str, ...] = ()
    names: list[str] | None = None  # of the channels shown, with their scales
    scales: Array | None = None
    # For each channel type: the frequencies, and the mean density before and after.
    densities: dict[str, tuple[Array, Array, Array]] | None = None
    is_targeted: bool = False
    extent: tuple[float, float] = (
        0.0,
        0.0,
    )  # its onset and duration, as in the repairs


def component_excerpts(evidence: Evidence, components: list[int]) -> Excerpts:
    """Keep each component's strongest stretch, and its spectrum."""
    length = min(round(_SECONDS * evidence.sfreq), evidence.sources.shape[1])
    courses = {}
    for k in components:
        pieces = evidence.sources[k, : evidence.sources.shape[1] // length * length]
        pieces = pieces.reshape(-1, length)
        courses[k] = pieces[np.abs(pieces).sum(axis=1).argmax()].copy()
    return courses, {k: (evidence.freqs, evidence.power[k]) for k in components}


def most_changed(
    before: Recording, after: Recording, scales: Array, avoid: Array
) -> tuple[list[int], slice]:
    """Choose a stretch in which much changed, with the channels that show it."""
    n_channels, n_times = before.data.shape
    length = min(round(_SECONDS * before.sfreq), n_times)
    windows = [slice(k, k + length) for k in range(0, n_times - length + 1, length)]
    windows = [w for w in windows if not avoid[w].any()] or windows
    changes = np.array(
        [
            np.abs(before.data[:, w] - after.data[:, w]).mean(axis=1) / scales
            for w in windows
        ]
    )
    best = changes.sum(axis=1).argmax()
    changed = np.argsort(-changes[best])[: _CHANNELS // 2].tolist()
    spread = np.linspace(n_channels - 1, 0, _CHANNELS - 2).round().astype(int).tolist()
    return sorted(list(dict.fromkeys(changed + spread))[:_CHANNELS]), windows[best]
