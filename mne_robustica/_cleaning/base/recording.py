"""The working copy of a recording: its good segments, high-passed and joined."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import mne
import numpy as np
from scipy import fft, ndimage, signal

from ..._core.samples import GOLDEN, Array, as_slice, block_length
from ..._ica.filtering import HIGH_PASS
from ..._sensors.roles import channel_roles
from .multirate import decimate, interpolate
from .source import Source
from .spans import Spans

_FILTERED_VALUES = 2**16  # at a time, to keep the filter's own copies small
# Hz at which the drift is computed, and the least step from which that saves time.
_DRIFT_RATE, _LEAST_STEP = 25.0, 12
# Hz. The detectors of blinks and spikes need no more, and were tuned near this rate.
EVENT_RATE = 160.0
_FEWEST_LEFT = 16  # columns of the longest segment, after decimation
_IN_PHASE = 256  # columns of a strided copy that are evenly spaced
_SPECTRUM_SECONDS = 2.0  # of a frame, which resolves line noise to half a hertz
_SAMPLED_VALUES, _FEWEST_FRAMES = 2 * 10**7, 100  # in the frames of a sampled spectrum


@dataclass(frozen=True)
class Recording:
    """Channels or components in single precision. Only the ``segments`` are read."""

    data: Array  # (n_rows, n_columns)
    sfreq: float  # Hz
    samples: Array  # (n_columns,): where each column lies on its source's time axis
    segments: Spans  # of columns that are continuous in time

    @property
    def spans(self) -> list[int]:
        """The length of each segment. With ``blocks``, this is what an ICA reads."""
        return self.segments.lengths

    def blocks(self) -> Iterator[Array]:
        """Yield the segments' columns in double precision, some at a time."""
        return (view.astype(float) for view in self.views())

    def views(self) -> Iterator[Array]:
        """Yield the same as they are, and with no copy unless they span a gap."""
        step = block_length(*self.data.shape)
        for start in range(0, len(self.columns), step):
            columns = self.columns[start : start + step]
            if columns[-1] - columns[0] < len(columns):
                yield self.data[:, columns[0] : columns[-1] + 1]
            else:
                yield self.data.take(columns, axis=1)

    @cached_property
    def columns(self) -> Array:
        """The columns of all segments."""
        return self.segments.samples()

    def on_source(self, spans: Spans) -> Spans:
        """Put spans of columns on the source's time axis."""
        samples = self.samples
        return Spans((samples[start], samples[stop - 1] + 1) for start, stop in spans)

    def without(self, flags: Array) -> "Recording":
        """Leave out the flagged columns."""
        return replace(self, segments=self.segments - Spans.where(flags))

    def strided(self, step: int) -> "Recording":
        """Copy one in every ``step`` columns of the segments, unfiltered.

        The phase changes now and then, or line noise could look like a constant.
        """
        if step < 2:
            return self
        k = np.arange(len(self.columns) // step)
        phases = (k // _IN_PHASE * GOLDEN % 1 * step).astype(int)
        columns, whole = self.columns[k * step + phases], Spans([(0, len(k))])
        data = self.data.take(columns, axis=1)
        return Recording(data, self.sfreq / step, self.samples[columns], whole)

    def step_to(self, rate: float) -> int:
        """Return the largest step between columns that leaves a rate in Hz."""
        return max(min(int(self.sfreq // rate), max(self.spans) // _FEWEST_LEFT), 1)

    def decimated(self, step: int) -> "Recording":
        """Low-pass and copy every ``step``-th column, for measures of slow activity."""
        if step < 2:
            return self
        edges = -(-np.array(self.segments) // step)
        segments = Spans(
            (start, stop) for start, stop in edges.tolist() if start < stop
        )
        data = decimate(self.data, step)
        return Recording(data, self.sfreq / step, self.samples[::step], segments)

    def keeping(self, rows: Array) -> "Recording":
        """Move some sorted rows up in place, which needs no copy, and drop the rest."""
        for new, old in enumerate(rows):
            self.data[new] = self.data[old]
        return replace(self, data=self.data[: len(rows)])

    def frame_length(self, seconds: float) -> int:
        """Turn seconds into columns, but no more than the longest segment has."""
        return min(round(seconds * self.sfreq), max(self.spans))

    def frame_starts(self, length: int, overlap: bool = False) -> Array:
        """List the first columns of frames within segments. An overlap is of half."""
        hop = max(length // 2, 1) if overlap else length
        starts = [range(start, stop - length + 1, hop) for start, stop in self.segments]
        return np.concatenate(starts).astype(int)

    def spectrogram(
        self, seconds: float, overlap: bool = False, most: int = 0
    ) -> tuple[Array, Iterator[Array]]:
        """Return the frequencies in Hz, and each frame's (n_rows, n_freqs) transform.

        The frames are centred and have Hann's taper, and the squared magnitudes are
        densities. If there are over ``most`` frames, some are taken evenly.
        """
        length = min(fft.next_fast_len(self.frame_length(seconds)), max(self.spans))
        starts = self.frame_starts(length, overlap)
        starts = starts[:: len(starts) // most + 1] if most else starts
        taper = signal.get_window("hann", length).astype(np.float32)
        taper *= np.sqrt(2 / self.sfreq / (taper @ taper))
        frames = (_transform(self.data[:, k : k + length], taper) for k in starts)
        return fft.rfftfreq(length, 1 / self.sfreq), frames

    def spectra(self, sampled: bool = False) -> tuple[Array, Array]:
        """Compute Welch's frequencies in Hz, and densities as (n_rows, n_freqs).

        Of a large recording, a ``sampled`` estimate takes only some frames.
        """
        size = len(self.data) * self.frame_length(_SPECTRUM_SECONDS)
        most = max(_SAMPLED_VALUES // size, _FEWEST_FRAMES) if sampled else 0
        freqs, frames = self.spectrogram(_SPECTRUM_SECONDS, overlap=True, most=most)
        power, count = np.zeros((len(self.data), len(freqs))), 0
        for frame in frames:
            power += np.square(np.abs(frame), dtype=float)
            count += 1
        return freqs, power / count


def _transform(frame: Array, taper: Array) -> Array:
    centred = frame - frame @ np.full((len(taper), 1), 1 / len(taper), frame.dtype)
    centred *= taper
    return fft.rfft(centred)


def high_passed(source: Source, segments: Spans) -> Recording:
    """Copy the picked channels. Each segment is filtered alone, so that none leaks."""
    joined = segments.end_to_end()
    data = np.empty((len(source.picks), joined.n_samples), np.float32)
    is_needed = source.may_hold_below(HIGH_PASS)
    for segment, (start, stop) in zip(segments, joined, strict=True):
        step = max(_FILTERED_VALUES // (stop - start), 1)
        for row in range(0, len(data), step):
            values = source.view(segment)[as_slice(source.picks[row : row + step])]
            out = data[row : row + step, start:stop]
            if is_needed:
                _high_pass(values, source.sfreq, out)
            else:
                out[:] = values
    return Recording(data, source.sfreq, segments.samples(), joined)


def _high_pass(values: Array, sfreq: float, out: Array) -> None:
    """Apply MNE's usual filter. Its own function is slower, above all on epochs."""
    taps, step = _taps(sfreq), int(sfreq // _DRIFT_RATE)
    reach, n_times = len(taps) // 2, values.shape[1]
    if step < _LEAST_STEP:
        padded = np.pad(values - values[:, :1], [(0, 0), (reach, reach)], "reflect")
        out[:] = signal.oaconvolve(padded, taps[None], "valid", axes=1)
        return
    # What the filter removes is so slow that it can be computed at a low rate.
    low_pass = -taps[reach % step :: step]
    low_pass[reach // step] += 1
    margin = (reach // step + 2) * step
    padded = np.pad(values, [(0, 0), (margin, margin)], "reflect")
    padded -= values[:, :1]
    drift = ndimage.correlate1d(decimate(padded, step), low_pass / low_pass.sum())
    own = slice(margin, margin + n_times)
    np.subtract(padded[:, own], interpolate(drift, step)[:, own], out=out)


@lru_cache(4)
def _taps(sfreq: float) -> Array:
    return mne.filter.create_filter(None, sfreq, HIGH_PASS, None, verbose="error")


def side_channels(source: Source, role: str, segments: Spans) -> dict[str, Array]:
    """Return the usable "eye" or "heart" channels by name, high-passed and joined."""
    found, names = {}, np.array(source.info["ch_names"])
    for name in names[channel_roles(source.info) == role].tolist():
        with np.errstate(invalid="ignore"):
            (values,) = high_passed(source.pick([name]), segments).data
        is_usable = np.isfinite(values).all() and np.ptp(values)
        if is_usable and name not in source.info["bads"]:
            found[name] = values.astype(float)
    return found
