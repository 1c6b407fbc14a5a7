"""Compare with scikit-learn's FastICA on 10 channels and 1,000 samples."""

import time
import warnings
from functools import partial

import numpy as np
from sklearn.decomposition import FastICA

from mne_robustica import RobustICATransformer, metrics

from .report import table

_PEER = partial(FastICA, random_state=0)
METHODS = {
    "FastICA, deflation and cube": partial(_PEER, algorithm="deflation", fun="cube"),
    "RobustICATransformer, `refine=None`": partial(RobustICATransformer, refine=None),
    "FastICA, cube": partial(_PEER, fun="cube"),
    "FastICA, defaults": _PEER,
    "RobustICATransformer, defaults": RobustICATransformer,
    "The same, with `tol=0.01`": partial(RobustICATransformer, tol=0.01),
}
SOURCES = {
    "Laplacian": lambda rng: rng.laplace(size=(10, 1000)) / np.sqrt(2),
    "Uniform": lambda rng: rng.uniform(-1, 1, (10, 1000)) * np.sqrt(3),
}


def main() -> None:
    """Print the mean error and the median time over 200 mixtures."""
    warnings.simplefilter("ignore")
    rng, turns = np.random.default_rng(0), np.random.default_rng(1)
    rows = {method: [method] for method in METHODS}
    for draw in SOURCES.values():
        seen: dict[str, list] = {method: [] for method in METHODS}
        for _ in range(200):
            sources = draw(rng)
            X = (rng.standard_normal((10, 10)) @ sources).T
            # A method that always ran after its twin would find the caches warm.
            for method in turns.permutation(list(METHODS)):
                began = time.perf_counter()
                found = METHODS[method]().fit_transform(X)
                seconds = time.perf_counter() - began
                seen[method].append((seconds, metrics.smse(sources, found.T)))
        default = np.median(seen["FastICA, defaults"], axis=0)[0]
        for method, pairs in seen.items():
            seconds, errors = np.transpose(pairs)
            rows[method].append(f"{10 * np.log10(errors.mean()):.1f} dB")
            usual = np.median(seconds)
            rows[method].append(f"{usual / default:.2f}× ({1e3 * usual:.1f} ms)")
    headings = [f"{kind}: {what}" for kind in SOURCES for what in ("error", "time")]
    print(table(["Method", *headings], rows.values()))
