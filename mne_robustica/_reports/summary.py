"""The little of a cleaning that its report needs, so that the rest can be freed."""

from dataclasses import dataclass

from .._core.samples import Array


@dataclass(frozen=True)
class Traces:
    """Some seconds of a few channels, as (n_channels, n_times) in their own units."""

    names: list[str]
    scales: Array  # (n_channels,): the amplitude of each channel's type
    start: str  # where in the recording
    before: Array
    after: Array


@dataclass(frozen=True)
class Summary:
    """Ten seconds of the data before and after, and of each artifact component."""

    is_targeted: bool
    warnings: tuple[str, ...]
    extent: tuple[float, float]  # onset and duration, as in the repairs
    most_changed: Traces
    worst: Traces | None  # where most brain signal may have gone, if that is measured
    # For each channel type: the frequencies, and the mean density before and after.
    densities: dict[str, tuple[Array, Array, Array]]
    # By component:
    courses: dict[int, Array]
    spectra: dict[int, tuple[Array, Array]]
    overruled: dict[int, tuple[str, str]]  # the proposed label, and the user's
