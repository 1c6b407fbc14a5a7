"""The report of an artifact removal."""

from typing import Protocol

import mne
from matplotlib.figure import Figure

from .._core.options import METHODS
from .._ica.estimator import RobustICA
from .._ica.plots import draw_component
from .cleaning_figures import plot_spectra, plot_timeline, plot_traces
from .html import quality_rows, render
from .pictures import add_picture, new_report
from .summary import Context, Traces


class _Cleaning(Protocol):
    @property
    def ica(self) -> RobustICA: ...
    @property
    def removed(self) -> dict[str, list[int]]: ...
    @property
    def reasons(self) -> dict[int, str]: ...
    @property
    def spared(self) -> dict[int, str]: ...
    @property
    def quality(self) -> dict[str, float]: ...
    @property
    def repairs(self) -> mne.Annotations: ...
    @property
    def interpolated(self) -> list[str]: ...


def build_report(cleaned: _Cleaning, context: Context, title: str) -> mne.Report:
    """Return the metrics and the reasons, then the data and each component."""
    report, ica, summary = new_report(title), cleaned.ica, context.summary
    report.add_html(_overview(cleaned, context), "Summary", tags=("summary",))
    if len(cleaned.repairs):
        figure = plot_timeline(cleaned.repairs, context)
        add_picture(
            report, figure, "Repairs", "When each kind was taken out.", "signal"
        )
    caption = "The mean over the channels, high-passed at 1 Hz."
    add_picture(report, plot_spectra(summary.densities), "Spectra", caption, "signal")
    _add_traces(report, summary.most_changed, ica, "Before and after")
    if summary.worst:
        share = cleaned.quality["brain_removed"]
        remark = (
            f"Most brain signal may have been removed in these seconds: {share:.0%} of "
            "the amplitude. Check that the lower panel holds none of the "
            "brain's rhythms or discharges. "
        )
        _add_traces(report, summary.worst, ica, "Worst ten seconds", remark)
    verb = "Taken out where it occurs" if context.is_targeted else "Removed"
    patterns = ica.get_components()
    figure = Figure(figsize=(10, 2.4))
    figure.subplots_adjust(0.03, 0.24, 0.98, 0.88, wspace=0.28)
    for kind, found in cleaned.removed.items():
        for k in found:
            freqs, power = summary.spectra[k]
            draw_component(
                figure, patterns[:, k], ica.info, summary.courses[k], (freqs, power)
            )
            caption = f"{verb}: {cleaned.reasons[k]}."
            add_picture(
                report,
                figure,
                f"Component {k}",
                caption,
                "component",
                context.words[kind].title,
            )
    return report


def _add_traces(
    report: mne.Report,
    by_type: dict[str, Traces],
    ica: RobustICA,
    title: str,
    remark: str = "",
) -> None:
    is_mixed = len(set(ica.get_channel_types())) > 1
    for kind, traces in by_type.items():
        caption = (
            f"{remark}High-passed at 1 Hz for display, from {traces.start} on, without "
            "BAD spans."
        )
        figure = plot_traces(traces, kind, ica.info["sfreq"])
        heading = f"{title}: {kind.upper()}" if is_mixed else title
        add_picture(report, figure, heading, caption, "signal")


def _overview(cleaned: _Cleaning, context: Context) -> str:
    """Give the metrics, and say which components lost an artifact, and who decided."""
    touched = set(cleaned.repairs.description)
    return render(
        "cleaning.html",
        cleaned=cleaned,
        context=context,
        method=METHODS[cleaned.ica.fit_params["refine"]],
        quality=quality_rows(cleaned.quality, context.words),
        removed=[
            (k, kind, cleaned.reasons[k])
            for kind, found in cleaned.removed.items()
            for k in found
        ],
        absent=[
            context.words[kind].title
            for kind, found in cleaned.removed.items()
            if not found and kind not in touched
        ],
    )
