"""The report of an atrial extraction."""

import mne
from matplotlib.figure import Figure

from ..ecg._atrial import AtrialActivity
from ..ecg._plot import draw_atrial
from .html import table


def atrial_report(atrial: AtrialActivity, title: str) -> mne.Report:
    """Show the verdict with its reason, and the waves."""
    report = mne.Report(title=title, verbose="warning")
    facts = [
        ("Detected", "yes" if atrial.detected else "no"),
        ("Confidence", f"{atrial.confidence:.2f}"),
        ("Reason", atrial.reason),
        ("Dominant frequency", f"{atrial.dominant_frequency:.2f} Hz"),
        ("Spectral concentration", f"{atrial.spectral_concentration:.0%}"),
        ("Leads left out", ", ".join(atrial.raw.info["bads"]) or "none"),
    ]
    html = table(("Atrial activity", ""), facts)
    html += "<p>This is a research tool, not a diagnostic device.</p>"
    report.add_html(html, "Summary", tags=("summary",))
    figure = draw_atrial(Figure(), atrial, None)
    report.add_figure(figure, "Waves and spectra", tags=("signal",))
    return report
