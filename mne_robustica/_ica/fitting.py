"""From chosen samples to the square matrices that MNE's ICA needs."""

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
from mne.utils import logger

from .._checks.data import check_size, check_values, few_samples, flat_channels
from .._checks.inst import check_reference, odd_channels
from .._checks.options import count_components
from .._checks.result import Doubt, pop_doubts, result_doubts
from .._core.moments import Moments, measure
from .._core.options import Options
from .._core.reference import Reference
from .._core.samples import Array, Samples
from .._core.solver import Guidance, Solution, solve
from .._core.whitening import least_squares_patterns, peak_phases
from .._logging import progress_bar
from .pca import PCA, principal_components
from .reading import InstSamples, RawSamples

_LONG_FIT = 10**8  # components × sources × samples, from which a bar is shown
_REFERENCE_LAG = 0.3  # seconds: from a QRS complex to its T wave


@dataclass(frozen=True)
class Fit:
    """A decomposition, with its components in their final order."""

    pca: PCA
    unmixing: Array
    mixing: Array
    solution: Solution
    doubts: list[Doubt]

    @property
    def filters(self) -> Array:
        """The unmixing matrix for the channels themselves."""
        return self.unmixing @ self.pca.components(len(self.unmixing)).projection


def decompose(
    samples: InstSamples,
    info: mne.Info,
    options: Options,
    noise_cov: Any,
    reference: Any,
    rng: np.random.Generator | None,
) -> Fit:
    """Check the samples and the reference, and separate them."""
    moments = checked_moments(samples, info["ch_names"])
    guidance = Guidance(reference=read_reference(samples, reference), rng=rng)
    return separate(samples, moments, info, options, noise_cov, guidance)


def separate(
    samples: Samples,
    moments: Moments,
    info: mne.Info,
    options: Options,
    noise_cov: Any,
    guidance: Guidance,
    anchored: bool = False,
    most: int | None = None,
) -> Fit:
    """Separate checked samples, and complete the decomposition.

    Unless the options give a number, there are no more than ``most`` components.
    """
    pca = principal_components(info, moments, noise_cov)
    options, notes = _within_projected_rank(options, pca)
    n = count_components(options, pca.variances, pca.rank)
    if most and options.n_components is None:
        n = min(n, most)
    n_sources = len(options.signs(n))
    logger.info(f"Extracting {n_sources} sources in {n} dimensions (rank {pca.rank})")

    components = pca.components(n)
    if anchored:  # the whitened channels
        guidance = replace(
            guidance, anchors=pca.axes[:n].T / np.sqrt(pca.variances[:n])
        )
    is_long = n * n_sources * moments.n_times >= _LONG_FIT
    with progress_bar("Fitting RobustICA", is_long) as progress:
        solution = solve(samples, components, options, guidance, progress)
    if guidance.reference is None and not _is_targeted(options):
        solution = _sorted_by_variance(solution)
    unmixing = _with_residual(solution, components.variances)
    mixing = np.linalg.inv(unmixing)
    signs = peak_phases(pca.axes[:n].T @ mixing)
    unmixing, mixing = unmixing * signs[:, None], mixing * signs

    names = np.array(info["ch_names"])
    notes += flat_channels(names[pca.flat].tolist()) + odd_channels(names, pca.excess)
    notes += few_samples(moments.n_times, n)
    doubts = [Doubt(note) for note in notes]
    first = next(samples.blocks())[:, :2048] - moments.mean[:, None]
    excerpt = solution.unmixing @ components.projection @ first
    doubts += result_doubts(solution, options, moments.n_times, excerpt)
    if options.domain == "time":
        filters = solution.unmixing @ components.projection
        doubts += _pops(solution.kurtosis, filters, moments, info)
    return Fit(pca, unmixing, mixing, solution, doubts)


def checked_moments(samples: InstSamples, names: list[str]) -> Moments:
    """Measure the samples, and refuse them if they cannot be fitted."""
    if isinstance(samples, RawSamples):
        few = "An integer start or stop counts samples; for seconds, pass a float."
        broken = "Cover that span with a BAD annotation, or mark the channel as bad."
    else:
        few = "Give more epochs, or lower decim."
        broken = "Drop that epoch, or cover the span with a BAD annotation first."
    check_size(len(names), sum(samples.spans), few)
    moments = measure(samples)
    if moments.mean.dtype.kind == "c":
        raise ValueError(
            "MNE's ICA holds real data only. For complex data, use robustica."
        )

    def describe(channel: int, index: int) -> str:
        return f"in channel {names[channel]} at {samples.when(index)}"

    check_values(samples, moments, describe, broken)
    return moments


def read_reference(samples: InstSamples, reference: Any) -> Reference | None:
    """Take the same samples from a reference channel or array."""
    if reference is None:
        return None
    signal = check_reference(reference, samples.inst.ch_names, samples.shape)
    if isinstance(signal, int):
        channel = replace(samples, picks=np.array([signal]))
        values = np.concatenate([block[0] for block in channel.blocks()])
    else:
        values = samples.select(signal)
    if not np.isfinite(values).all():
        when = samples.when(int(np.isfinite(values).argmin()))
        raise ValueError(
            f"The reference holds NaN or infinity, first at {when}. Cover that span "
            "with a BAD annotation."
        )
    if not np.ptp(values):
        raise ValueError(
            "The reference is flat, so it points to no source. Use another."
        )
    return Reference(values, round(_REFERENCE_LAG * samples.sfreq))


def _within_projected_rank(options: Options, pca: PCA) -> tuple[Options, list[str]]:
    """Lower ``n_components`` where only the projectors put it above the rank."""
    wanted = options.n_components
    if not (isinstance(wanted, int) and pca.rank < wanted <= pca.unprojected_rank):
        return options, []
    note = (
        f"Fitted {pca.rank} components, not n_components={wanted}: that is the rank "
        "once the active projectors are applied to the fitted channels alone. Pass "
        "None to use the rank."
    )
    n_sources = options.n_sources and min(options.n_sources, pca.rank)
    return replace(options, n_components=pca.rank, n_sources=n_sources), [note]


def _is_targeted(options: Options) -> bool:
    chosen = options.n_sources is not None or options.kurtosis_sign != 0
    return chosen or options.domain == "frequency"


def _sorted_by_variance(solution: Solution) -> Solution:
    explained = (np.linalg.inv(solution.unmixing) ** 2).sum(axis=0)
    order = np.argsort(-explained, kind="stable")
    return replace(
        solution,
        unmixing=solution.unmixing[order],
        kurtosis=solution.kurtosis[order],
        n_iter=solution.n_iter[order],
        converged=solution.converged[order],
    )


def _with_residual(solution: Solution, variances: Array) -> Array:
    """Append the principal components of what the sources leave unexplained."""
    filters, covariance = solution.unmixing, solution.covariance
    n_sources, n = filters.shape
    if n_sources == n:
        return filters
    leave = np.eye(n) - least_squares_patterns(filters, covariance) @ filters
    axes = np.linalg.eigh(leave @ covariance @ leave.T)[1][:, n_sources:]
    residual = axes[:, ::-1].T @ leave
    return np.vstack([filters, residual / np.sqrt(residual**2 @ variances)[:, None]])


def _pops(
    kurtosis: Array, filters: Array, moments: Moments, info: mne.Info
) -> list[Doubt]:
    probe = moments.probe
    spread = np.subtract(*np.percentile(probe, [75, 25], axis=1)) / 1.349
    # In an ECG, a few huge samples are the heartbeat.
    spread[(spread == 0) | (np.array(info.get_channel_types()) == "ecg")] = np.inf
    gains = moments.covariance @ filters.T / spread[:, None]
    return pop_doubts(kurtosis, moments.n_times, gains, info["ch_names"])
