"""The report of an atrial extraction."""

import datetime

import mne
import numpy as np
from matplotlib.figure import Figure

from .atrial_figures import Atrial, draw_atrial, episode_count
from .html import render, table
from .pictures import add_picture, new_report


def atrial_report(atrial: Atrial, title: str) -> mne.Report:
    """Show the verdict with its reason, the waves, and the episodes."""
    report = new_report(title)
    facts = [
        ("Detected", "yes" if atrial.detected else "no"),
        ("Confidence", f"{atrial.confidence:.2f}"),
        ("Reason", atrial.reason),
        ("Episodes", episode_count(atrial)),
        ("Dominant frequency", f"{atrial.dominant_frequency:.2f} Hz"),
        ("Spectral concentration", f"{atrial.spectral_concentration:.0%}"),
        ("Leads left out", ", ".join(atrial.raw.info["bads"]) or "none"),
    ]
    html = render("atrial.html", facts=facts)
    report.add_html(html, "Summary", tags=("summary",))
    figure = draw_atrial(Figure(), atrial, None)
    add_picture(report, figure, "Waves and spectra", None, "signal")
    if len(atrial.episodes):
        report.add_html(_episode_table(atrial), "Episodes", tags=("summary",))
    if len(atrial.unusable):
        report.add_html(_unusable_table(atrial), "Unusable spans", tags=("summary",))
    return report


def _unusable_table(atrial: Atrial) -> str:
    rows = [
        (
            _clock(fault["onset"]),
            f"{fault['duration']:.1f} s",
            fault["description"].removeprefix("BAD_"),
            ", ".join(fault.get("ch_names", ())) or "all",
        )
        for fault in atrial.unusable
    ]
    return table(("Start (h:min:s)", "Length", "Fault", "Leads"), rows)


def _episode_table(atrial: Atrial) -> str:
    episodes, rows = atrial.episodes, []
    for onset, duration, kind in zip(
        episodes.onset, episodes.duration, episodes.description, strict=True
    ):
        own = np.abs(atrial.times - onset - duration / 2) <= duration / 2
        peak = f"{np.median(atrial.frequencies[own]):.1f} Hz" if own.any() else "–"
        rows.append((_clock(onset), _clock(duration), kind, peak))
    headings = "Start (h:min:s)", "Length", "Waves", "Median frequency of its windows"
    return table(headings, rows)


def _clock(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(seconds)))
