"""The report of an artifact removal."""

import mne
import numpy as np
from matplotlib.figure import Figure

from .._ica.estimator import RobustICA
from .._ica.plots import REMOVED, SIGNAL, as_text, draw_component
from ..artifacts._summary import Summary
from .html import table

_NAMES = {"eog": "Eyes", "ecg": "Heart", "muscle": "Muscle", "line": "Line noise"}


def build_report(
    ica: RobustICA,
    removed: dict[str, list[int]],
    reasons: dict[int, str],
    spared: dict[int, str],
    summary: Summary,
    title: str,
) -> mne.Report:
    """List what went and why, then show the data and each removed component."""
    report = mne.Report(title=title, verbose="warning")
    rows = [
        (k, _NAMES[kind], reasons[k]) for kind, found in removed.items() for k in found
    ]
    html = table(["Warnings"], zip(summary.warnings)) if summary.warnings else ""
    html += f"<p>Removed {len(rows)} of {ica.n_components_} components.</p>"
    if rows:
        html += table(("Component", "Kind", "Reason"), rows)
    if spared:
        html += table(("Component", "Left in, because"), spared.items())
    if absent := [_NAMES[kind].lower() for kind, found in removed.items() if not found]:
        html += f"<p>Nothing was removed for: {', '.join(absent)}.</p>"
    report.add_html(html, "Summary", tags=("summary",))
    caption = (
        f"High-passed at 1 Hz for display, from {summary.start} on, without BAD spans."
    )
    figure = plot_before_and_after(ica, summary)
    report.add_figure(figure, "Before and after", caption=caption, tags=("signal",))
    for k, kind, reason in rows:
        figure = Figure(figsize=(10, 2.6), layout="constrained")
        pattern = ica.get_components()[:, k]
        draw_component(
            figure, pattern, ica.info, summary.courses[k], summary.spectra[k]
        )
        report.add_figure(
            figure,
            f"Component {k}",
            caption=f"Removed: {reason}.",
            section=kind,
            tags=("component",),
        )
    return report


def plot_before_and_after(ica: RobustICA, summary: Summary) -> Figure:
    """Draw the cleaned channels over the original ones."""
    figure = Figure(figsize=(10, 5), layout="constrained")
    axes = figure.subplots()
    scale = ica.pre_whitener_[summary.channels]
    centre = np.median(summary.after, axis=1, keepdims=True)
    before, after = (summary.before - centre) / scale, (summary.after - centre) / scale
    gap = max(np.ptp(before, axis=1).max() / 1.6, np.ptp(after, axis=1).max() / 1.2)
    offsets = -gap * np.arange(len(before))
    times = np.arange(before.shape[1]) / ica.info["sfreq"]
    for data, colour, label in ((before, REMOVED, "Before"), (after, SIGNAL, "After")):
        axes.plot(times, data.T + offsets, color=colour, linewidth=0.7)[0].set_label(
            label
        )
    axes.set_yticks(offsets, [as_text(ica.ch_names[k]) for k in summary.channels])
    axes.set(xlabel="Time (s)", xlim=(0, times[-1]))
    if set(ica.get_channel_types()) == {"eeg"}:
        axes.set_ylabel(f"Traces are {gap * np.median(scale) * 1e6:.0f} µV apart")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return figure
