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

    channels: list[int]
    start: str
    before: Array
    after: Array
    courses: dict[int, Array]
    spectra: dict[int, tuple[Array, Array]]
    # Pickles of earlier releases lack some of the rest.
    warnings: tuple[str, ...] = ()
    names: list[str] | None = None  # of the channels shown, with their scales
    scales: Array | None = None
    # For each channel type: the frequencies, and the mean density before and after.
    densities: dict[str, tuple[Array, Array, Array]] | None = None
    is_targeted: bool = False
    extent: tuple[float, float] = (0.0, 0.0)  # onset and duration, as in the repairs
    worst: Traces | None = None  # where most brain signal may have gone
    # The components that the user relabelled, with the proposed label and theirs.
    overruled: dict[int, tuple[str, str]] | None = None
