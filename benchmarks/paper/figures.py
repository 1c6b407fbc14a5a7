"""Draw and tabulate the results."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mne_robustica import metrics
from mne_robustica._core.contrast import kurtosis

from .. import baselines
from ..report import table
from .experiments import ETA, TWO_SOURCES, Setting, TwoSources, rotation
from .methods import Array, robust

Results = dict[Setting | TwoSources, Array]  # trials along the first axis

_COLOURS = {
    "FastICA": "#c8553d",
    "nc-FastICA": "#c8553d",
    "KM-F": "#d99a00",
    "RobustICA": "#1f4e79",
    "Conjugate": "#2a9d8f",
}
_PUBLISHED = {  # Table II: error, iterations, thousands of flops, cases above −10 dB
    50: [("−11.6", "14 ± 56", "4.1 ± 16.8", 240), ("−19.0", "1 ± 0", "1.1 ± 0", 18)],
    100: [("−14.7", "7 ± 6", "4.1 ± 3.8", 79), ("−23.1", "1 ± 0", "2.2 ± 0", 0)],
    150: [("−17.0", "6 ± 6", "5.3 ± 5.1", 20), ("−25.1", "1 ± 0", "3.3 ± 0", 0)],
}


def decibels(error: Array) -> Array:
    """Convert an error, which must be averaged first."""
    return 10 * np.log10(np.maximum(error, 1e-30))


def curves(panels: dict[str, list[Setting]], results: Results) -> dict[str, dict]:
    """Return, for each panel and label, the points of its curve."""
    every: dict[str, dict] = {}
    for title, settings in panels.items():
        first = settings[0]
        errors = decibels(np.hstack([results[s].mean(axis=0) for s in settings]))
        places = [s.n_times if first.snr is None else s.snr for s in settings]
        every[title] = {
            method.label: (first.costs(method) if len(settings) == 1 else places, row)
            for method, row in zip(first.methods, errors, strict=False)
        }
        if first.snr is not None:
            every[title]["MMSE"] = places, errors[-1]
    return every


def draw_curves(name: str, points: dict[str, dict]) -> Figure:
    """Draw a figure's panels side by side."""
    figure = Figure(figsize=(10, 3.7), layout="constrained")
    panels = figure.subplots(1, len(points), sharey=True)
    along = {"length": "Samples", "noise": "SNR (dB)"}
    for axes, (title, lines) in zip(panels, points.items(), strict=True):
        for label, line in lines.items():
            colour = _COLOURS.get(label.removeprefix("pw+"), "0.3")
            style = ":" if label == "MMSE" else "o--" if "pw+" in label else "o-"
            axes.plot(
                *line, style, color=colour, label=label, markersize=3, linewidth=1.2
            )
        axes.set(title=title, xlabel=along.get(name, "Flops per source and sample"))
        axes.grid(color="0.92")
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("SMSE (dB)")
    panels[0].set_ylim(bottom=max(panels[0].get_ylim()[0], -70))
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=7, frameon=False)
    return figure


def tabulate_curves(name: str, points: dict[str, dict]) -> str:
    """List every point, as the place along the axis and the error in dB."""
    labels = list(next(iter(points.values())))
    rows = [
        [
            title,
            *(
                ", ".join(f"{x:.0f}: {y:.1f}" for x, y in zip(*line, strict=True))
                for line in lines.values()
            ),
        ]
        for title, lines in points.items()
    ]
    return table([name, *labels], rows)


def table_2(results: Results) -> str:
    """Return the paper's Table II, with each published value in brackets."""
    rows = []
    for setting in TWO_SOURCES:
        x = np.empty((2, setting.n_times))
        for k, method in enumerate(setting.methods):
            errors, n_iter = results[setting][:, k].T
            flops = method.cost(x, 1) * n_iter * setting.n_times / 1e3
            ours = (
                f"{decibels(errors.mean()):.1f}".replace("-", "−"),
                f"{n_iter.mean():.0f} ± {n_iter.std():.0f}",
                f"{flops.mean():.1f} ± {flops.std():.1f}",
                round(1000 * np.mean(errors > 0.1)),
            )
            pairs = zip(ours, _PUBLISHED[setting.n_times][k], strict=True)
            rows.append(
                [setting.n_times, method.name, *(f"{a} ({b})" for a, b in pairs)]
            )
    headings = [
        "SMSE, dB",
        "Iterations",
        "Thousands of flops",
        "Above −10 dB, of 1,000",
    ]
    return table(["T", "Method", *headings], rows)


def draw_two_sources(results: Results) -> Figure:
    """Draw one mixture's contrasts with the methods' paths, and all trials' errors."""
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    landscape, scatter = figure.subplots(1, 2, width_ratios=[1.7, 1])
    _draw_landscape(landscape)
    scatter.plot(
        *decibels(results[TWO_SOURCES[0]][:, :, 0]).T,
        ".",
        color="#1f4e79",
        markersize=2,
    )
    scatter.axline((0, 0), slope=1, color="0.6", linewidth=0.8)
    scatter.set(xlabel="FastICA's SMSE (dB)", ylabel="RobustICA's SMSE (dB)")
    scatter.set(title="Every trial, T = 50", xlim=(-50, 0), ylim=(-50, 0), aspect=1)
    return figure


def _draw_landscape(axes: Axes) -> None:
    """Like the paper, show a mixture on which FastICA fails: the first that we draw."""
    rng = np.random.default_rng(0)
    while True:
        sources, angle = TWO_SOURCES[0].draw(rng)
        x = rotation(angle) @ sources
        unmixing, n_iter = baselines.deflate(x, baselines.fastica, 1000, ETA / 50)
        if metrics.smse(sources, unmixing @ x) > 0.1:
            break
    steps = range(n_iter[0] + 1)
    paths = {
        "FastICA": [baselines.deflate(x, baselines.fastica, n).unmixing for n in steps],
        "RobustICA": [np.eye(2), robust(x, 1, conjugate=False).unmixing],
    }
    contrasts = {"FastICA": lambda y: np.mean(y**4) - 3, "RobustICA": kurtosis}
    words = {"FastICA": "E{y⁴} − 3", "RobustICA": "kurtosis"}

    def heights(name: str, angles: Array) -> list[float]:
        return [contrasts[name](rotation(a)[:, 0] @ sources) for a in angles]

    grid = np.linspace(-90, 90, 181)
    for name, path in paths.items():
        gains = np.array([w[0] @ rotation(angle) for w in path])
        angles = np.arctan(gains[:, 1] / gains[:, 0])
        error = decibels(metrics.smse(sources, path[-1] @ x))
        label = f"{name} on {words[name]}: {error:.1f} dB at step {len(path) - 1}"
        axes.plot(
            grid, heights(name, np.radians(grid)), color=_COLOURS[name], label=label
        )
        for part, marker in (
            (slice(1), "^"),
            (slice(1, -1), "x"),
            (slice(-1, None), "o"),
        ):
            axes.plot(
                np.degrees(angles[part]),
                heights(name, angles[part]),
                marker,
                color=_COLOURS[name],
            )
    axes.set(xlabel="Angle from the first source (degrees)", xticks=range(-90, 91, 45))
    axes.set(ylabel="Contrast", title="One mixture: start ▲, steps ×, end ●")
    axes.set_ymargin(0.3)
    axes.legend(loc="upper center", frameon=False, fontsize="small")
