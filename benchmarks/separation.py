"""Quality against time, for our three fits and all of MNE's methods, AMICA included.

It needs the ``peers`` extra and MNE 1.13, and takes about five minutes a subject.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from mne_robustica import RobustICA

from .dipoles import Dipoles
from .eeg_data import HELD_OUT, dithered
from .fits import add_keep, kept, timed_fit
from .measures import information_beyond_pca
from .report import machine, table
from .speed import OURS, PEERS

_MODES = [name for name in OURS if name != "3 sources"]
_FITTED, _LATER = 3, 4  # runs
_NAMES = {
    "published": "refine=None",
    "likelihood": "RobustICA()",
    "adaptive": 'refine="adaptive"',
}
# Where a name goes if not above its point: an offset in points, and the side to align.
_LABELS = {
    "published": ((8, -4), "left"),
    "likelihood": ((0, -19), "center"),
    "adaptive": ((9, 12), "left"),
    "FastICA": ((9, -1), "left"),
    "Picard": ((-6, -14), "right"),
    "extended Picard": ((7, -12), "left"),
}


class Result(NamedTuple):
    """One method on one subject."""

    seconds: float
    information: float
    later: float  # the same filters' information, on a run that they have not seen
    dipolar: float


def measure(subject: int, peers: list[str], folder: Path | None) -> dict[str, Result]:
    """Fit each peer once, and ours five times."""
    fitted, later = dithered(subject, _FITTED), dithered(subject, _LATER)
    dipoles, results = Dipoles(fitted.info), {}
    rank = RobustICA(n_sources=1).fit(fitted).n_components_
    for name in (*_MODES, *peers):
        fit = partial(timed_fit, partial((OURS | PEERS)[name], rank), fitted)
        label = f"S{subject:03d}-run-{_FITTED}-{name}"
        ica, seconds = fit(5) if name in OURS else kept(fit, folder, label)
        results[name] = Result(
            seconds,
            information_beyond_pca(ica, fitted),
            information_beyond_pca(ica, later),
            dipoles.share(ica.get_components()),
        )
    return results


def summarise(results: dict[str, np.ndarray]) -> str:
    """Tabulate each method beside AMICA. Rows of the arrays are subjects' Results."""
    rows = []
    for name, own in results.items():
        seconds, fitted, later = (own[:, :3] / results["AMICA"][:, :3]).T
        rows.append(
            [
                name,
                f"{np.median(own[:, 0]):.3g} s",
                f"{np.median(1 / seconds):.0f}×",
                *(
                    f"{x.mean():.1%} ({100 * x.min():.0f}–{100 * x.max():.0f})"
                    for x in (later, fitted)
                ),
                f"{own[:, 3].mean():.0%}",
            ]
        )
    runs = ["Later run", "Fitted run"]
    return table(["Method", "Time", "Faster than AMICA", *runs, "Dipolar"], rows)


def draw(results: dict[str, np.ndarray]) -> Figure:
    """Plot each subject faintly, and each method's middle with its name."""
    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes = figure.subplots()
    axes.axhline(100, color="0.8", linewidth=0.8, zorder=0)
    for name, own in results.items():
        colour = "#1f4e79" if name in OURS else "#c8553d"
        quality = 100 * own[:, 2] / results["AMICA"][:, 2]
        middle = np.median(own[:, 0]), quality.mean()
        for point in zip(own[:, 0], quality, strict=True):
            axes.plot(*np.c_[middle, point], color=colour, alpha=0.2, linewidth=0.7)
        axes.scatter(own[:, 0], quality, 10, colour, alpha=0.3, linewidths=0)
        axes.scatter(*middle, 55, colour, zorder=3)
        offset, side = _LABELS.get(name, ((0, 8), "center"))
        axes.annotate(
            _NAMES.get(name, name),
            middle,
            offset,
            textcoords="offset points",
            ha=side,
            color=colour,
        )
    axes.set(
        xscale="log",
        xlabel="Time to fit 64 components to two minutes of EEG (s)",
        ylabel="Information removed from a later run,\nin % of AMICA's",
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.margins(0.08)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def main() -> None:
    """Print each subject's results as they come, then the summary."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", nargs="+", type=int, default=HELD_OUT[:5])
    parser.add_argument("--figure", type=Path, help="where to save the figure")
    others = [name for name in PEERS if name != "AMICA"]
    parser.add_argument("--peers", nargs="*", choices=others, default=others)
    add_keep(parser)
    arguments = parser.parse_args()
    mne.set_log_level("error")
    each = []
    with threadpool_limits(1):
        print(machine(), end="\n\n")
        for subject in arguments.subjects:
            each.append(measure(subject, [*arguments.peers, "AMICA"], arguments.keep))
            rows = [[name, *np.round(own, 3)] for name, own in each[-1].items()]
            print(table([f"S{subject:03d}", *Result._fields], rows), flush=True)
    results = {name: np.array([own[name] for own in each]) for name in each[0]}
    print(summarise(results))
    if arguments.figure:
        draw(results).savefig(arguments.figure, dpi=130)


if __name__ == "__main__":
    main()
