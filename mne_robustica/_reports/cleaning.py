"""The report of an artifact removal."""

from typing import Protocol

import mne
import numpy as np
from matplotlib.figure import Figure

from .._ica.estimator import RobustICA
from .._ica.plots import draw_component
from .cleaning_figures import KIND_NAMES, plot_spectra, plot_timeline, plot_traces
from .html import table
from .labels import QUALITY
from .pictures import add_picture, new_report
from .summary import Summary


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


def build_report(cleaned: _Cleaning, summary: Summary, title: str) -> mne.Report:
    """Give the figures and the reasons, then show the data and each component."""
    report, ica = new_report(title), cleaned.ica
    report.add_html(_overview(cleaned, summary), "Summary", tags=("summary",))
    if len(cleaned.repairs):
        figure = plot_timeline(cleaned.repairs, summary.extent)
        add_picture(
            report, figure, "Repairs", "When each kind was taken out.", "signal"
        )
    if summary.densities:
        caption = "The mean over the channels, high-passed at 1 Hz."
        add_picture(
            report, plot_spectra(summary.densities), "Spectra", caption, "signal"
        )
    caption = (
        f"High-passed at 1 Hz for display, from {summary.start} on, without BAD spans."
    )
    add_picture(
        report, plot_traces(ica, summary), "Before and after", caption, "signal"
    )
    verb = "Taken out where it occurs" if summary.is_targeted else "Removed"
    patterns = ica.get_components()
    figure = Figure(figsize=(10, 2.4))
    figure.subplots_adjust(0.03, 0.24, 0.98, 0.88, wspace=0.28)
    for kind, found in cleaned.removed.items():
        for k in found:
            draw_component(
                figure, patterns[:, k], ica.info, summary.courses[k], summary.spectra[k]
            )
            caption = f"{verb}: {cleaned.reasons[k]}."
            add_picture(
                report, figure, f"Component {k}", caption, "component", KIND_NAMES[kind]
            )
    return report


def _overview(cleaned: _Cleaning, summary: Summary) -> str:
    figures = [
        (QUALITY[key][0], f"{value:.0%}", QUALITY[key][1])
        for key, value in cleaned.quality.items()
        if np.isfinite(value)
    ]
    html = table(("Figure", "Value", "Meaning"), figures) if figures else ""
    if summary.warnings:
        html += table(["Warnings"], zip(summary.warnings))
    if cleaned.interpolated:
        html += table(["Bad channels, rebuilt"], [[", ".join(cleaned.interpolated)]])
    rows = [
        (k, KIND_NAMES[kind], cleaned.reasons[k])
        for kind, found in cleaned.removed.items()
        for k in found
    ]
    verb = "Took artifacts from" if summary.is_targeted else "Removed"
    html += f"<p>{verb} {len(rows)} of {cleaned.ica.n_components_} components.</p>"
    if rows:
        html += table(("Component", "Kind", "Reason"), rows)
    if cleaned.spared:
        html += table(("Component", "Left in, because"), cleaned.spared.items())
    touched = set(cleaned.repairs.description)
    absent = [
        kind
        for kind, found in cleaned.removed.items()
        if not found and kind not in touched
    ]
    if absent:
        names = ", ".join(KIND_NAMES[kind].lower() for kind in absent)
        html += f"<p>Nothing was removed for: {names}.</p>"
    return html
