"""Redraw every simulation of the paper's Section IV."""

import time
from pathlib import Path

import joblib
import numpy as np
from tqdm import tqdm

from . import figures
from .experiments import FIGURES, TWO_SOURCES, Setting, TwoSources

_BATCH = 50


def run_batch(setting: Setting | TwoSources, trials: range) -> np.ndarray:
    """Seed each trial by its number, so that no result depends on the processes."""
    return np.array([setting.trial(np.random.default_rng(k)) for k in trials])


def simulate(n_trials: int, n_processes: int) -> figures.Results:
    """Run every setting."""
    drawn = [s for panels in FIGURES.values() for line in panels.values() for s in line]
    settings = list(dict.fromkeys([*TWO_SOURCES, *drawn]))
    batches = [range(n_trials)[k : k + _BATCH] for k in range(0, n_trials, _BATCH)]
    tasks = [joblib.delayed(run_batch)(s, batch) for batch in batches for s in settings]
    done = joblib.Parallel(n_processes, return_as="generator")(tasks)
    parts = list(tqdm(done, total=len(tasks), unit="batch"))
    return {
        s: np.concatenate(parts[k :: len(settings)]) for k, s in enumerate(settings)
    }


def main(quick: bool = False, out: Path = Path("build/paper"), jobs: int = -1) -> None:
    """Write the figures, and print the tables."""
    out.mkdir(parents=True, exist_ok=True)
    began = time.perf_counter()
    results = simulate(10 if quick else 1000, jobs)
    print(f"The simulations took {(time.perf_counter() - began) / 60:.1f} minutes.\n")
    print(figures.table_2(results))
    figures.draw_two_sources(results).savefig(out / "two-sources.png")
    for name, panels in FIGURES.items():
        points = figures.curves(panels, results)
        print(figures.tabulate_curves(name, points))
        figures.draw_curves(name, points).savefig(out / f"{name}.png")
    print(f"The figures are in {out}")
