"""The report of an artifact removal."""

import math
from typing import Protocol

import mne
from matplotlib.figure import Figure

from .._core.options import METHODS
from .._ica.estimator import RobustICA
from .._ica.plots import draw_component
from .cleaning_figures import plot_spectra, plot_timeline, plot_traces
from .html import quality_rows, render
from .kept import add_kept
from .pictures import add_picture, new_report
from .responses import add_responses
from .summary import Context, Traces
from .treatments import is_changed, treatments


class _Ranks(Protocol):
    @property
    def plain(self) -> dict[str, int]: ...
    @property
    def averaged(self) -> dict[str, int]: ...


class _Cleaning(Protocol):
    @property
    def ica(self) -> RobustICA: ...
    @property
    def quality(self) -> dict[str, float]: ...
    @property
    def repairs(self) -> mne.Annotations: ...


def build_report(
    cleaned: _Cleaning, context: Context, ranks: _Ranks, title: str
) -> mne.Report:
    """Return the metrics and the reasons, then the data and each component."""
    report = new_report(title)
    report.add_html(_overview(cleaned, context, ranks), "Summary", tags=("summary",))
    costs = _brain_costs(cleaned.quality)
    report.add_html(costs, "Cost to the brain's signal", tags=("summary",))
    if len(cleaned.repairs):
        figure = plot_timeline(cleaned.repairs, context)
        caption = _timeline_caption(cleaned.repairs, context)
        add_picture(report, figure, "Repairs", caption, "signal")
    _add_signals(report, cleaned, context)
    if context.responses:
        add_responses(report, context.responses)
    _add_artifacts(report, cleaned, context)
    add_kept(report, cleaned.ica, context.summary)
    return report


def _timeline_caption(repairs: mne.Annotations, context: Context) -> str:
    sentences = []
    if is_changed(repairs):
        sentences.append("Blue shows when each kind was removed or repaired.")
    if any(kind.startswith("BAD") for kind in repairs.description):
        sentences.append("Red spans are marked as BAD, to be left out of an analysis.")
    if context.summary.is_epochs:
        sentences.append("Time runs through one epoch after another.")
    return " ".join(sentences)


def _add_signals(report: mne.Report, cleaned: _Cleaning, context: Context) -> None:
    """Add the spectra and the traces, before and after."""
    summary, ica = context.summary, cleaned.ica
    caption = "The mean over the channels, high-passed at 1 Hz, outside any faults."
    add_picture(report, plot_spectra(summary.densities), "Spectra", caption, "signal")
    if not is_changed(cleaned.repairs):
        remark = "No artifact was removed from this recording. "
        _add_traces(report, summary.most_changed, ica, "Before and after", remark)
        return
    _add_traces(report, summary.most_changed, ica, "Before and after")
    remark = (
        "Brain removed is highest in these seconds: "
        f"{cleaned.quality['brain_removed']:.0%} of the amplitude. Check that the "
        "lower panel holds none of the brain's rhythms or discharges. "
    )
    _add_traces(report, summary.worst, ica, "Worst ten seconds", remark)


def _add_artifacts(report: mne.Report, cleaned: _Cleaning, context: Context) -> None:
    """Draw each labelled component under its kind, and then those that were spared."""
    ica, verdicts = cleaned.ica, context.summary.verdicts
    sections = {
        words.title: [k for k, own in verdicts.items() if own.label == kind]
        for kind, words in context.words.items()
    }
    sections["Spared artifacts"] = [k for k, own in verdicts.items() if own.is_spared]
    patterns = ica.get_components()
    figure = Figure(figsize=(10, 2.4))
    figure.subplots_adjust(0.03, 0.24, 0.98, 0.88, wspace=0.28)
    for section, numbers in sections.items():
        for k in numbers:
            verdict, activity = verdicts[k], context.summary.activities[k]
            if verdict.is_spared:
                done = "Left in"
            elif not context.is_targeted:
                done = "Removed"
            elif verdict.label in cleaned.repairs.description:
                done = "Subtracted where it occurs"
            else:
                done = "Labelled, but no repair was made in these data"
            caption = f"{done}: {verdict.reason}. Shown from {activity.start} on."
            freqs, power = activity.spectrum
            draw_component(
                figure, patterns[:, k], ica.info, activity.course, (freqs, power)
            )
            title = f"Component {k}: {verdict.name}"
            add_picture(report, figure, title, caption, "component", section)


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


def _overview(cleaned: _Cleaning, context: Context, ranks: _Ranks) -> str:
    """Give the metrics, and say what was done about each artifact, and who decided."""
    verdicts = context.summary.verdicts
    labelled = {k: own for k, own in verdicts.items() if not own.is_kept}
    spared = {k: own for k, own in verdicts.items() if own.is_spared}
    return render(
        "cleaning.html",
        context=context,
        method=METHODS[cleaned.ica.fit_params["refine"]],
        quality=quality_rows(cleaned.quality, {}),  # the kinds' are in their own rows
        treatments=treatments(cleaned.quality, cleaned.repairs, context),
        n_labelled=len(labelled),
        n_spared=len(spared),
        n_kept=len(verdicts) - len(labelled) - len(spared),
        artifacts=[(k, own.name, own.reason) for k, own in (labelled | spared).items()],
        overruled=[(k, x.proposal, x.label) for k, x in verdicts.items() if x.is_users],
        rank=ranks.plain,
        averaged_rank=ranks.averaged,
    )


def _brain_costs(quality: dict[str, float]) -> str:
    removed, error = (
        f"{share:.0%}" if math.isfinite(share) else ""
        for share in (quality["brain_removed"], quality["brain_error"])
    )
    return render("brain.html", removed=removed, error=error)
