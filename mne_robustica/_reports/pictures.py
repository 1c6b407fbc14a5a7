"""Put figures into MNE's reports, quickly."""

import tempfile
from pathlib import Path

import mne
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

DPI = 90


def new_report(title: str) -> mne.Report:
    """Start a report that logs nothing."""
    return mne.Report(title=title, verbose="warning")


def add_picture(
    report: mne.Report,
    figure: Figure,
    title: str,
    caption: str | None,
    tag: str,
    section: str | None = None,
) -> None:
    """Draw a figure once. ``add_figure`` draws it twice, and compresses it slowly."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "figure.png")
        figure.set_dpi(DPI)
        FigureCanvasAgg(figure).print_png(path, pil_kwargs={"compress_level": 3})
        report.add_image(path, title, caption=caption, tags=(tag,), section=section)
