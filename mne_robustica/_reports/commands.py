"""The report of ``fit``, and the saving of any report."""

from pathlib import Path

import mne
import numpy as np
from matplotlib.figure import Figure

from .._core.options import METHODS
from .._ica.estimator import RobustICA
from .._ica.maps import channel_patterns
from .._ica.plots import pattern_grid
from .html import table
from .pictures import add_picture, new_report

_MOST_PATTERNS = 24


def fit_report(
    ica: RobustICA, inst: mne.io.BaseRaw | mne.BaseEpochs, title: str
) -> mne.Report:
    """Show the first patterns, and a row for every source."""
    report = new_report(title)
    options = {"n_components": ica.n_components} | ica.fit_params
    facts = [
        ("Method", METHODS[ica.fit_params["refine"]]),
        ("Channels", len(ica.ch_names)),
        ("Samples fitted", ica.n_samples_),
        ("High-pass (Hz)", f"{inst.info['highpass']:g}"),
        ("Components", ica.n_components_),
        ("Options", ", ".join(f"{name}={value}" for name, value in options.items())),
    ]
    report.add_html(table(("Fit", ""), facts), "Summary", tags=("summary",))
    shown = range(min(ica.n_sources_, _MOST_PATTERNS))
    caption = f"The first {len(shown)}." if len(shown) < ica.n_sources_ else None
    figure = pattern_grid(Figure(), ica, shown)
    add_picture(report, figure, "Patterns", caption, "component")

    patterns = channel_patterns(ica) / ica.pre_whitener_
    shares = (patterns**2).sum(axis=0) / ica.pca_explained_variance_.sum()
    rows = [
        (
            k,
            ica.ch_names[np.abs(patterns[:, k]).argmax()],
            f"{shares[k]:.1%}",
            f"{ica.kurtosis_[k]:.2f}",
            "yes" if ica.converged_[k] else "no",
        )
        for k in range(ica.n_sources_)
    ]
    headings = ("Source", "Strongest at", "Variance", "Kurtosis", "Converged")
    report.add_html(table(headings, rows), "Sources", tags=("component",))
    return report


def save_report(report: mne.Report, path: Path) -> None:
    """Write a report without opening it."""
    report.save(path, open_browser=False, verbose="error")
