"""How well each component replicates when the recording is resampled."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import joblib
import mne
import numpy as np
from mne.utils import ProgressBar
from scipy.optimize import linear_sum_assignment
from threadpoolctl import threadpool_limits

from .._checks.inst import check_fittable, check_has_channels
from .._checks.options import check_count, check_rng
from .._core.options import Options
from .._core.samples import Array
from .._logging import log_level
from .estimator import RobustICA
from .fitting import checked_moments, decompose, read_reference
from .maps import channel_filters
from .reading import RawSamples, good_samples, reject_windows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_N_BLOCKS = 50  # so a block is long enough to hold a blink or a burst
_STABLE = 0.9


@dataclass(frozen=True)
class Stability:
    """The result of :func:`assess_stability`, which documents the attributes."""

    scores: Array
    runs: Array

    def plot(self, *, show: bool = True) -> "Figure":
        """Draw each component's score, with a dot for each run."""
        import matplotlib.pyplot as plt

        from .plots import REMOVED, SIGNAL, finish

        figure, axes = plt.subplots(figsize=(9, 3.2), layout="constrained")
        numbers = np.arange(len(self.scores))
        stable = self.scores >= _STABLE
        for chosen, colour, label in (
            (stable, SIGNAL, f"Score of {_STABLE} or more"),
            (~stable, REMOVED, "Lower"),
        ):
            if chosen.any():
                axes.bar(
                    numbers[chosen],
                    self.scores[chosen],
                    color=colour,
                    alpha=0.6,
                    label=label,
                )
        axes.plot(numbers, self.runs.T, "k.", markersize=2)[0].set_label("One run")
        axes.set(xlabel="Component", ylabel="Stability", ylim=(0, 1.03))
        axes.locator_params("x", integer=True)
        axes.spines[["top", "right"]].set_visible(False)
        figure.legend(loc="outside upper right", ncols=3, frameon=False)
        return finish(figure, show)


def assess_stability(
    ica: RobustICA,
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    *,
    n_runs: int = 20,
    n_jobs: int | None = None,
    rng: Any = None,
    verbose: bool | str | int | None = None,
) -> Stability:
    """Score how well each component would replicate.

    A deterministic fit gives the same components on every run, even where the data
    do not determine them. This refits on blocks of time drawn with replacement, and
    matches the new components one to one with the given ones.

    Parameters
    ----------
    ica : RobustICA
        A fitted decomposition. Its options are used for the refits.
    inst : Raw | Epochs
        The data that it was fitted on. BAD spans, and windows beyond the fit's
        ``reject``, are left out.
    n_runs : int
        How many refits.
    n_jobs : int | None
        How many processes. The scores do not depend on it.
    rng : None | int | numpy.random.Generator
        Seeds the resampling. With ``None``, every call gives the same result.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    stability : object
        Has these attributes.

        ``scores`` : array, shape (n_components,)
            From 0 to 1: the share of variance that a component has in common with
            its match, averaged over the runs. Above 0.9 is stable.
        ``runs`` : array, shape (n_runs, n_components)
            The same for each run.
        ``plot(show=True)``
            Draws both, and gives the figure.
    """
    if not isinstance(ica, RobustICA) or ica.current_fit == "unfitted":
        raise ValueError(
            "ica must be a fitted RobustICA. Call its fit first, or open a saved one "
            "with mne_robustica.read_ica."
        )
    check_fittable(inst)
    check_has_channels(inst, ica.ch_names)
    n_runs = check_count("n_runs", n_runs)
    generator = check_rng(rng) or np.random.default_rng(0)
    with log_level(verbose):
        samples = good_samples(inst, mne.pick_channels(inst.ch_names, ica.ch_names))
        if isinstance(samples, RawSamples) and ica.reject_:
            samples, _ = reject_windows(samples, ica.info, ica.reject_, None, 2.0)
        covariance = checked_moments(samples, ica.ch_names).covariance
        reference = read_reference(samples, ica.reference)
        joined = mne.io.RawArray(
            np.hstack(list(samples.blocks())), ica.info, verbose="error"
        )

        options = replace(ica._options(), n_components=ica.n_components_)
        noise_cov = ica.noise_cov if isinstance(ica.noise_cov, mne.Covariance) else None
        blocks = _blocks(samples.spans)
        draws = np.sort(generator.integers(len(blocks), size=(n_runs, len(blocks))))
        refits = joblib.Parallel(n_jobs, return_as="generator")(
            joblib.delayed(_refit)(
                RawSamples(
                    joined, np.arange(len(ica.ch_names)), [blocks[k] for k in draw]
                ),
                options,
                noise_cov,
                reference.signal if reference else None,
            )
            for draw in draws
        )
        given = channel_filters(ica)
        bar = ProgressBar(refits, max_value=n_runs, mesg="Refitting")
        runs = np.array([_matched(given, filters, covariance) for filters in bar])
    return Stability(runs.mean(axis=0), runs)


def _blocks(spans: list[int]) -> list[range]:
    """Cut the joined samples into blocks that do not cross a gap."""
    length, start = max(sum(spans) // _N_BLOCKS, 1), 0
    blocks: list[range] = []
    for span in spans:
        edges = np.linspace(
            start, start + span, max(round(span / length), 1) + 1
        ).astype(int)
        blocks += map(range, edges[:-1], edges[1:])
        start += span
    return blocks


def _refit(
    samples: RawSamples, options: Options, noise_cov: Any, reference: Any
) -> Array:
    # One thread rounds the same way in every process.
    with threadpool_limits(1), log_level("error"):
        return decompose(
            samples, samples.inst.info, options, noise_cov, reference, None
        ).filters


def _matched(given: Array, found: Array, covariance: Array) -> Array:
    """Return each given filter's squared correlation with its partner."""
    power = [((f @ covariance) * f).sum(axis=1) for f in (given, found)]
    shared = (given @ covariance @ found.T) ** 2 / np.outer(*power)
    return np.minimum(shared[linear_sum_assignment(shared, maximize=True)], 1)
