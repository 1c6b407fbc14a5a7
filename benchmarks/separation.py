"""Quality against time, for our three fits and all of MNE's methods, AMICA included.

It needs the ``peers`` extra and MNE 1.13, and takes about five minutes a subject. The
peers' quality is cached, but never their time: --recompute and --figure fit them anew.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from mne_robustica import RobustICA

from .cache import PeerScores
from .dipoles import Dipoles
from .eeg_data import HELD_OUT, dithered
from .fits import timed_fit
from .measures import information_beyond_pca
from .report import table
from .speed import OURS, PEERS

CHOICES = {"peers": tuple(name for name in PEERS if name != "AMICA")}
_PACKAGES = {
    "FastICA": "scikit-learn",
    "Picard": "python-picard",
    "extended Picard": "python-picard",
    "Infomax": "mne",
    "AMICA": "jamica",
}
_CACHED = "information", "later", "dipolar"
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


def measure(subject: int, peers: list[str], recompute: bool) -> dict[str, Result]:
    """Fit ours five times, and each peer once unless its quality is cached."""
    fitted, later = dithered(subject, _FITTED), dithered(subject, _LATER)
    dipoles = Dipoles(fitted.info)
    rank = RobustICA(n_sources=1).fit(fitted).n_components_

    def afresh(name: str, repeats: int) -> Result:
        ica, seconds = timed_fit(partial((OURS | PEERS)[name], rank), fitted, repeats)
        return Result(
            seconds,
            information_beyond_pca(ica, fitted),
            information_beyond_pca(ica, later),
            dipoles.share(ica.get_components()),
        )

    results = {name: afresh(name, 5) for name in _MODES}
    case = f"separation: S{subject:03d}"
    for name in peers:
        cache = PeerScores(name, _PACKAGES[name])
        quality = cache.get(case, _CACHED)
        if cache.is_installed and (recompute or quality is None):
            results[name] = afresh(name, 1)
            cache.put(case, _CACHED, results[name]._asdict())
        elif quality is not None:
            results[name] = Result(seconds=np.nan, **quality)
        else:
            raise SystemExit(f"{name} is not cached, and needs {_PACKAGES[name]}.")
    return results


def summarise(results: dict[str, np.ndarray]) -> str:
    """Tabulate each method beside AMICA. Rows of the arrays are subjects' Results."""
    rows = []
    for name, own in results.items():
        seconds, fitted, later = (own[:, :3] / results["AMICA"][:, :3]).T
        usual, faster = np.median(own[:, 0]), np.median(1 / seconds)
        rows.append(
            [
                name,
                "–" if np.isnan(usual) else f"{usual:.3g} s",
                "–" if np.isnan(faster) else f"{faster:.0f}×",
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


def main(
    subjects: Sequence[int] = HELD_OUT[:5],
    peers: Sequence[str] = CHOICES["peers"],
    figure: Path | None = None,
    recompute: bool = False,
) -> None:
    """Print each subject's results as they come, then the summary."""
    each = []
    for subject in subjects:
        each.append(measure(subject, [*peers, "AMICA"], recompute or bool(figure)))
        rows = [[name, *np.round(own, 3)] for name, own in each[-1].items()]
        print(table([f"S{subject:03d}", *Result._fields], rows), flush=True)
    results = {name: np.array([own[name] for own in each]) for name in each[0]}
    print(summarise(results))
    if figure:
        draw(results).savefig(figure, dpi=130)
