"""A lead over its atrial part, with their spectra: the paper's last two figures."""

from typing import Any, Protocol

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core.bandpass import chebyshev_band
from .._core.periodogram import PEAK_BAND, welch
from .._core.samples import Array
from .._ica.plots import REMOVED, SIGNAL, as_text

_SECONDS = 5.0
_SPECTRUM_REACH = 60.0  # seconds on both sides of those, for the spectra
_EPISODE_COLOURS = {"fibrillation": REMOVED, "flutter": SIGNAL}
_TIME_UNITS = ((3 * 3600, 3600, "h"), (180, 60, "min"), (0, 1, "s"))  # from, size, name


class Atrial(Protocol):
    """What the figure and the report need of a result."""

    @property
    def detected(self) -> bool: ...
    @property
    def confidence(self) -> float: ...
    @property
    def reason(self) -> str: ...
    @property
    def dominant_frequency(self) -> float: ...
    @property
    def spectral_concentration(self) -> float: ...
    @property
    def raw(self) -> mne.io.BaseRaw: ...
    @property
    def episodes(self) -> mne.Annotations: ...
    @property
    def unusable(self) -> mne.Annotations: ...
    @property
    def times(self) -> Array: ...
    @property
    def frequencies(self) -> Array: ...
    @property
    def confidences(self) -> Array: ...
    @property
    def _lead(self) -> tuple[str, Array]: ...


def draw_atrial(figure: Figure, atrial: Atrial, start: float | None) -> Figure:
    """Draw from ``start``, or else where the waves are clearest."""
    sfreq = atrial.raw.info["sfreq"]
    end = (atrial.raw.n_times - 1) / sfreq
    start = _clearest(atrial) if start is None else start
    if not 0 <= start < end:
        raise ValueError(f"start must be from 0 to {end:.1f} s, got {start!r}.")
    times, recorded, part = _surroundings(atrial, start)
    shown = (times >= start) & (times <= start + _SECONDS)
    alike = np.isfinite(recorded) & _same_rhythm(atrial, times, start + _SECONDS / 2)

    layout: Any = [["lead", "lead spectrum"], ["part", "part spectrum"]]
    layout += [["track", "track"]] * (len(atrial.times) > 2)
    figure.set(size_inches=(10, 2.4 * len(layout) + 0.4), layout_engine="constrained")
    axes = figure.subplot_mosaic(layout, width_ratios=[2.4, 1])
    name = as_text(atrial._lead[0])
    in_episode = _episode_numbers(atrial, times[shown]).any()
    found = "Atrial activity" if in_episode else "Best candidate"
    for key, volts, colour, title in (
        ("lead", recorded, SIGNAL, f"Lead {name}, 0.5–30 Hz"),
        ("part", part, REMOVED, f"{found} in {name}"),
    ):
        axes[key].plot(times[shown], 1e3 * volts[shown], color=colour, linewidth=0.9)
        axes[key].set(title=title, xlabel="Time (s)", ylabel="mV")
        axes[key].ticklabel_format(axis="x", useOffset=False)
        axes[key].margins(x=0)
        spectrum = axes[f"{key} spectrum"]
        if alike.any():
            freqs, power = welch(1e3 * volts[alike], sfreq)
            spectrum.plot(freqs[freqs <= 15], power[freqs <= 15], color=colour)
        spectrum.set(xlabel="Frequency (Hz)", ylabel="mV²/Hz", xlim=(0, 15))
    axes["lead spectrum"].set_title("Spectrum")
    _mark_peak(axes["part spectrum"], atrial)
    if "track" in axes:
        _draw_track(axes["track"], atrial, start)
    for panel in axes.values():
        panel.spines[["top", "right"]].set_visible(False)
    verdict = "detected" if atrial.detected else "not detected"
    figure.suptitle(f"Atrial waves {verdict}, confidence {atrial.confidence:.2f}")
    return figure


def _clearest(atrial: Atrial) -> float:
    if len(atrial.times) == 1:
        return float(np.isfinite(atrial._lead[1]).argmax() / atrial.raw.info["sfreq"])
    merit = atrial.confidences + (_episode_numbers(atrial, atrial.times) > 0)
    starts = np.maximum(atrial.times - _SECONDS / 2, 0)
    lead, sfreq = atrial._lead[1], atrial.raw.info["sfreq"]
    # Beside a skipped span, a window may not fill the figure.
    shown = (lead[round(t * sfreq) : round((t + _SECONDS) * sfreq)] for t in starts)
    merit *= [np.isfinite(samples).mean() for samples in shown]
    return float(starts[merit.argmax()])


def _surroundings(atrial: Atrial, start: float) -> tuple[Array, Array, Array]:
    """Return the times, the filtered lead and its atrial part, NaN in BAD spans."""
    (name, lead), sfreq = atrial._lead, atrial.raw.info["sfreq"]
    first = max(round((start - _SPECTRUM_REACH) * sfreq), 0)
    last = min(round((start + _SECONDS + _SPECTRUM_REACH) * sfreq), len(lead))
    recorded = lead[first:last].astype(float)
    good = np.isfinite(recorded)
    if good.any():
        recorded[good] = chebyshev_band(recorded[good], sfreq)
    part = atrial.raw.get_data([atrial.raw.ch_names.index(name)], first, last)[0]
    return np.arange(first, last) / sfreq, recorded, np.where(good, part, np.nan)


def _passed_ends(atrial: Atrial, times: Array | float) -> Array:
    """Count the starts and ends of episodes up to each time."""
    onsets = atrial.episodes.onset
    ends = np.c_[onsets, onsets + atrial.episodes.duration].ravel()
    return np.asarray(np.searchsorted(ends, times, side="right"))


def _episode_numbers(atrial: Atrial, times: Array) -> Array:
    """Return the episode at each time, counted from one, or else zero."""
    passed = _passed_ends(atrial, times)
    return passed % 2 * (passed + 1) // 2


def _same_rhythm(atrial: Atrial, times: Array, time: float) -> Array:
    return _passed_ends(atrial, times) == _passed_ends(atrial, min(time, times[-1]))


def _mark_peak(axes: Axes, atrial: Atrial) -> None:
    peak = atrial.dominant_frequency
    axes.axvspan(PEAK_BAND[0] * peak, PEAK_BAND[1] * peak, color="0.92", zorder=0)
    axes.axvline(peak, color="0.4", linestyle="--", linewidth=0.8)
    axes.set_title(f"{peak:.2f} Hz, concentration {atrial.spectral_concentration:.0%}")


def _draw_track(axes: Axes, atrial: Atrial, start: float) -> None:
    """Draw each window's frequency over the episodes."""
    seconds, episodes = atrial.raw.n_times / atrial.raw.info["sfreq"], atrial.episodes
    size, unit = next(x[1:] for x in _TIME_UNITS if seconds >= x[0])
    for kind, colour in _EPISODE_COLOURS.items():
        if (own := episodes.description == kind).any():
            axes.broken_barh(
                list(np.c_[episodes.onset, episodes.duration][own] / size),
                (2.8, 6.4),
                color=colour,  # the edge too, which keeps a brief episode visible
                alpha=0.2,
                label=f"Episode of {kind}",
            )
    sure = atrial.confidences >= 0.5
    for chosen, colour, label in (
        (~sure, "0.7", "Window without waves"),
        (sure, REMOVED, "Window with waves"),
    ):
        axes.plot(
            atrial.times[chosen] / size,
            atrial.frequencies[chosen],
            ".",
            markersize=6 if len(sure) < 500 else 2,
            color=colour,
            label=label,
        )
    shown = (start + _SECONDS / 2) / size
    axes.axvline(shown, color="0.2", linewidth=0.8, label="Shown above")
    axes.set(xlabel=f"Time ({unit})", xlim=(0, seconds / size))
    axes.set(ylabel="Dominant frequency (Hz)", ylim=(2.8, 9.2))
    axes.set_title(episode_count(atrial).capitalize())
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.3), ncols=5, frameon=False)


def episode_count(atrial: Atrial) -> str:
    """Say how many episodes there are, and how much of the record they take."""
    count, total = len(atrial.episodes), atrial.episodes.duration.sum()
    if not count:
        return "no episodes"
    seconds = atrial.raw.n_times / atrial.raw.info["sfreq"]
    return f"{count} episode{'s' * (count > 1)}, {total:,.0f} of {seconds:,.0f} seconds"
