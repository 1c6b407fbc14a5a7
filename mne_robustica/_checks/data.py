"""Refuse data that cannot give an answer, and name what is odd in the rest."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from .._core.moments import Moments
from .._core.samples import Array, Samples

MAX_CHANNELS = 4096  # the fit takes a time that grows with the fourth power of this
MAX_VALUES = 2**34  # 64 GiB in single precision
MAX_RATE = 50_000  # Hz; a high-pass filter's length in samples grows with it


class TooLargeError(ValueError):
    """The refusal of input beyond a limit, which a reader must not call damage."""


def listed(items: Iterable[Any], most: int = 12) -> str:
    """Join the first few items for a message."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def check_array(X: Any) -> Array:
    """Accept any array of numbers that has the shape (n_channels, n_times)."""
    if np.ma.is_masked(X):
        raise ValueError("X has masked values. Drop those samples, or fill them in.")
    data = np.asarray(X)
    if data.dtype.kind not in "biufc":
        raise TypeError(
            f"X must be an array of numbers, got {type(X).__name__} of {data.dtype}. "
            "For Raw or Epochs, use RobustICA."
        )
    if data.ndim != 2 or not len(data):
        raise ValueError(f"X must have shape (n_channels, n_times), got {data.shape}.")
    check_size(
        len(data),
        data.shape[1],
        "If its shape is (n_times, n_channels), transpose it: X.T.",
    )
    return data.astype(complex) if data.dtype == np.clongdouble else data


def check_size(n_channels: int, n_times: int, remedy: str) -> None:
    """Refuse too few samples, and sizes beyond the limits, before any work."""
    if n_times <= n_channels:
        raise ValueError(
            f"ICA needs more samples than channels, got {n_times} samples of "
            f"{n_channels} channels. {remedy}"
        )
    if n_channels > MAX_CHANNELS:
        raise ValueError(
            f"{n_channels} channels are beyond the limit of {MAX_CHANNELS}. "
            "Fit groups of channels separately."
        )
    if n_channels * n_times > MAX_VALUES:
        raise ValueError(
            f"{n_channels} channels × {n_times} samples are beyond the limit of "
            f"{MAX_VALUES} values. Fit on a part, for instance with decim or stop."
        )


def check_rate(sfreq: float) -> None:
    """Refuse a sampling rate beyond the limit, before any filter is made for it."""
    if sfreq > MAX_RATE:
        raise TooLargeError(
            f"The sampling rate of {sfreq:,.0f} Hz is beyond the limit of {MAX_RATE:,} "
            "Hz. Resample the recording, or correct its header."
        )


def check_values(
    samples: Samples,
    moments: Moments,
    describe: Callable[[int, int], str],
    remedy: str,
) -> None:
    """Refuse NaN, infinity and no variance. ``describe`` names a channel and sample."""
    if not np.isfinite(moments.covariance).all():
        seen = 0
        for block in samples.blocks():
            times, channels = np.nonzero(~np.isfinite(block.T))
            if len(times):
                place = describe(int(channels[0]), seen + int(times[0]))
                raise ValueError(
                    f"The data hold NaN or infinity, first {place}. {remedy}"
                )
            seen += block.shape[1]
        raise ValueError(f"The data hold values too large to square. {remedy}")
    if moments.constant.all():
        raise ValueError(
            "The data have no variance: every channel is constant. Check that the "
            "right channels and times were chosen."
        )


def flat_channels(names: Sequence[Any]) -> list[str]:
    """Word the doubt about channels that carry no signal."""
    if not len(names):
        return []
    return [
        f"Flat channels are left out of the fit, and stay unchanged: {listed(names)}. "
        "Mark them as bad, or drop them, to silence this."
    ]


def few_samples(n_times: int, n_components: int) -> list[str]:
    """Word the doubt about a fit that is likely to follow the noise."""
    enough = n_components * max(n_components, 20)
    if n_times >= enough:
        return []
    return [
        f"{n_times} samples are few for {n_components} components, so some may be "
        f"noise. Give at least {enough} samples, or lower n_components."
    ]
