"""The report's section on the evoked responses."""

from typing import Any

import mne

from .html import render
from .response_data import ANY, MARKED, MUCH, Responses

__all__ = ["Responses", "add_responses"]
_SECTION, _TAG = "Evoked responses", "responses"


def add_responses(report: mne.Report, responses: Responses) -> None:
    """Add the trials that were repaired, and then each type's averages and errors."""
    from .pictures import add_picture  # Matplotlib is slow to import
    from .response_figures import caption, plot_responses

    def add_text(template: str, title: str, **values: Any) -> None:
        html = render(template, responses=responses, **values)
        report.add_html(html, title, tags=(_TAG,), section=_SECTION)

    add_text("trials.html", "Trials", any=ANY, much=MUCH, marked=MARKED)
    for own in responses.measurements:
        suffix = f": {own.kind.upper()}" if len(responses.measurements) > 1 else ""
        figure, text = plot_responses(responses, own), caption(responses, own)
        add_picture(report, figure, f"Averages{suffix}", text, _TAG, _SECTION)
        add_text("errors.html", f"Amplitude and its error{suffix}", measurement=own)
