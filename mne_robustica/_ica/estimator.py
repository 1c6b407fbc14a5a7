"""The RobustICA class: MNE's interface, over the checks, the reader and the solver."""

import copy
import os
import time
from typing import Any, Self

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import logger
from numpy.typing import ArrayLike

from .._checks import inst as checks
from .._checks.options import check_count, check_options, check_rng, plain
from .._checks.result import Doubt
from .._core.moments import measure
from .._core.options import METHODS, Options
from .._core.samples import Samples
from .._core.solver import Guidance
from .._io.pauses import warn_of_hidden_pauses
from .._logging import log_level
from . import storage
from .channels import fitted_channels
from .fitting import Fit, decompose, separate
from .mne_private import BaseICA
from .reading import InstSamples, epochs_samples, raw_samples, reject_windows

METHOD = "robustica"
_OPTIONS = (
    "n_sources",
    "kurtosis_sign",
    "whiten",
    "deflation",
    "domain",
    "refine",
    "outlier_fraction",
    "tol",
    "max_iter",
)


class RobustICA(BaseICA):
    """Independent component analysis by exact line search on the kurtosis.

    A drop-in for :class:`mne.preprocessing.ICA`, whose methods and attributes it
    has. It also fits ``ecg`` channels.

    Parameters
    ----------
    n_components : int | float | None
        The number of principal components to work in, or the share of the variance
        that they must hold. ``None`` uses the rank of the data.
    n_sources : int | None
        Stop after this many sources. The other components are then the principal
        components of what remains, listed in ``labels_["residual"]``.
    kurtosis_sign : int | sequence of int
        ``+1`` for super-Gaussian sources such as blinks, ``-1`` for sub-Gaussian
        ones such as line noise, ``0`` for either, or one of these for each source.
    whiten : bool
        Whether to whiten first.
    deflation : "auto" | "orthogonal" | "regression"
        How a source is kept from being found again. See :func:`robustica`.
    domain : "time" | "frequency"
        Where the contrast is taken. Use ``"frequency"`` for narrowband sources.
    refine : "auto" | None | "likelihood" | "adaptive" | "kurtosis"
        ``None`` is the published method (Zarzoso & Comon, 2010). ``"likelihood"``
        fits all components together, and separates EEG and MEG better.
        ``"adaptive"`` goes on to learn each component's density, and separates best.
        Neither can be combined with targeting. ``"kurtosis"`` is for short,
        noise-free blocks. ``"auto"`` is ``"likelihood"``, unless you set
        ``n_sources``, ``kurtosis_sign``, ``whiten``, ``deflation``, ``domain`` or
        ``reference``. It is then ``None``. ``fit_params["refine"]`` says which ran.
    reference : str | array | None
        A channel name, or an array with one value for each sample of the data to
        fit. The first source is the one that this signal points to.
    outlier_fraction : float
        The share of samples to down-weight, those with the largest whitened norm.
    tol : float | None
        The stopping tolerance. See :func:`robustica`.
    noise_cov : mne.Covariance | None
        Pre-whitens the channels. ``None`` scales each channel type instead.
    rng, random_state : None | int | numpy.random.Generator
        Two names for a seed that perturbs the starts. With ``None``, every run
        gives the same result.
    max_iter : int | "auto"
        The most iterations for each source, and again for refinement.
    allow_ref_meg : bool
        Whether MEG reference channels may be fitted.
    method, fit_params : str, dict | None
        Accepted so that a call written for MNE's class runs. With the default
        method, ``fit_params`` may hold the options above. With another method both
        are ignored, with a warning.
    verbose : bool | str | int | None
        Accepted as in MNE. Pass it to each method to set that call's log level.

    Attributes
    ----------
    n_sources_ : int
        The number of extracted sources. They are the first components.
    kurtosis_ : array, shape (n_sources,)
        Each source's kurtosis, in the domain of the contrast.
    converged_ : array of bool, shape (n_sources,)
        Whether each source's search converged.
    n_iter_ : int
        The most iterations that any source took, refinement included.

    Notes
    -----
    A full blind separation is sorted by explained variance. A targeted one
    (``n_sources``, ``kurtosis_sign``, ``reference``, the frequency domain) keeps
    the order of extraction. Each pattern's largest entry is positive.
    """

    def __init__(
        self,
        n_components: int | float | None = None,
        *,
        n_sources: int | None = None,
        kurtosis_sign: ArrayLike = 0,
        whiten: bool = True,
        deflation: str = "auto",
        domain: str = "time",
        refine: str | None = "auto",
        reference: str | ArrayLike | None = None,
        outlier_fraction: float = 0.0,
        tol: float | None = None,
        noise_cov: mne.Covariance | None = None,
        rng: Any = None,
        random_state: Any = None,
        max_iter: int | str = "auto",
        allow_ref_meg: bool = False,
        method: str = METHOD,
        fit_params: dict[str, Any] | None = None,
        verbose: bool | str | int | None = None,
    ) -> None:
        super().__init__(noise_cov=noise_cov, allow_ref_meg=bool(allow_ref_meg))
        if rng is not None and random_state is not None:
            raise TypeError("rng and random_state mean the same. Pass only one.")
        self.method = METHOD
        self.rng, self.random_state = rng, random_state
        self.n_components = plain(n_components)
        self.n_sources = n_sources
        self.kurtosis_sign = kurtosis_sign
        self.whiten = whiten
        self.deflation = deflation
        self.domain = domain
        self.refine = refine
        self.reference = reference
        self.outlier_fraction = outlier_fraction
        self.tol = tol
        self.max_iter = max_iter
        if method == METHOD:
            self._take_options(fit_params or {})
        else:
            with log_level(verbose):
                checks.warn(f"RobustICA ignores method={method!r} and its fit_params.")
        self.max_iter = self._options().max_iter
        self._record_options()

    def fit(
        self,
        inst: mne.io.BaseRaw | mne.BaseEpochs,
        picks: Any = None,
        start: int | float | None = None,
        stop: int | float | None = None,
        decim: int | None = None,
        reject: dict[str, float] | None = None,
        flat: dict[str, float] | None = None,
        tstep: float = 2.0,
        reject_by_annotation: bool = True,
        verbose: bool | str | int | None = None,
    ) -> Self:
        """Find the components. If this fails, an earlier fit stays as it was.

        Parameters
        ----------
        inst : Raw | Epochs
            The data. They need not be preloaded.
        picks : str | array-like | slice | None
            The channels to fit, which are taken in file order. ``None`` means the
            good data channels or, if there are none, the good ECG channels.
        start, stop : int | float | None
            The part of a Raw to use: samples if integer, seconds if float.
        decim : int | None
            Use every n-th sample.
        reject, flat : dict | None
            Peak-to-peak limits by channel type, for windows of a Raw.
        tstep : float
            The length of those windows, in seconds.
        reject_by_annotation : bool
            Whether to leave out the spans of a Raw that are annotated as BAD.
        verbose : bool | str | int | None
            MNE's log level during the call.

        Returns
        -------
        self : RobustICA
            The fitted object, with ``exclude`` and ``labels_`` of any earlier fit
            cleared.
        """
        with log_level(verbose):
            began = time.perf_counter()
            options = self._options()
            rng = check_rng(self.random_state if self.rng is None else self.rng)
            checks.check_fittable(inst)
            warn_of_hidden_pauses(inst)
            checks.check_noise_cov(self.noise_cov)
            decim = 1 if decim is None else check_count("decim", decim)
            picks, info = fitted_channels(inst.info, picks, self.allow_ref_meg)
            logger.info(f"Fitting RobustICA to {len(picks)} channels")
            logger.info(f"With refine={options.refine!r}: {METHODS[options.refine]}")

            samples: InstSamples
            dropped = None
            if isinstance(inst, mne.BaseEpochs):
                samples = epochs_samples(inst, picks, decim)
            else:
                samples = raw_samples(
                    inst, picks, start, stop, decim, reject_by_annotation
                )
                if reject is not None or flat is not None:
                    checks.check_thresholds(info, reject, flat, tstep)
                    samples, dropped = reject_windows(
                        samples, info, reject, flat, tstep
                    )
            fit = decompose(samples, info, options, self.noise_cov, self.reference, rng)

            self._store(fit, info, inst, sum(samples.spans), reject, dropped)
            raw_only = {"start": start, "stop": stop, "reject": reject, "flat": flat}
            for message in checks.preprocessing_doubts(inst, raw_only, self._only_ecg):
                checks.warn(message)
            for doubt in fit.doubts:
                checks.warn(doubt.worded(), doubt.category)
            logger.info(f"Fitting ICA took {time.perf_counter() - began:.1f}s.")
        return self

    def apply(
        self,
        inst: Any,
        include: ArrayLike | None = None,
        exclude: ArrayLike | None = None,
        n_pca_components: int | float | None = None,
        start: int | float | None = None,
        stop: int | float | None = None,
        *,
        on_baseline: str = "warn",
        verbose: bool | str | int | None = None,
    ) -> Any:
        """Remove components from the data, in place.

        As :meth:`mne.preprocessing.ICA.apply`, but channels are matched by name,
        component numbers are checked, and a sample with NaN is left as it is.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            Preloaded data that have all the fitted channels, in any order.
        include : array-like of int | None
            The only components to keep.
        exclude : array-like of int | None
            Components to remove, besides those in the ``exclude`` attribute.
        n_pca_components : int | float | None
            How many principal components to rebuild the data from. ``None`` is all.
        start, stop : int | float | None
            The part of a Raw to clean: samples if integer, seconds if float.
        on_baseline : "warn" | "raise" | "ignore" | "reapply"
            What to do about baseline-corrected data.
        verbose : bool | str | int | None
            MNE's log level during the call.

        Returns
        -------
        inst : Raw | Epochs | Evoked
            The same object, cleaned.
        """
        self._check_fitted()
        checks.check_has_channels(inst, self.ch_names)
        n = self.n_components_
        cleaner = self._in_order_of(inst.ch_names)
        cleaner.exclude = checks.check_components("exclude", self.exclude, n)
        return ICA.apply(
            cleaner,
            inst,
            checks.check_components("include", include, n),
            checks.check_components("exclude", exclude, n),
            plain(n_pca_components),
            start,
            stop,
            on_baseline=on_baseline,
            verbose=verbose,
        )

    def find_bads_muscle(self, *args: Any, **kwargs: Any) -> Any:
        """Run :meth:`mne.preprocessing.ICA.find_bads_muscle`, whatever is excluded."""
        # MNE's fails once the excluded components have made the sources bad channels.
        unexcluded = copy.copy(self)
        unexcluded.exclude = []
        return ICA.find_bads_muscle(unexcluded, *args, **kwargs)

    def get_explained_variance_ratio(
        self, inst: Any, *, components: Any = None, ch_type: Any = None
    ) -> dict[str, float]:
        """Return the share of each channel type's variance that components explain.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The data.
        components : int | array-like of int | None
            The components, taken together. ``None`` is all.
        ch_type : str | array-like of str | None
            As in MNE, and also ``"ecg"``. ``None`` is the fitted types.

        Returns
        -------
        ratios : dict
            The share for each channel type.
        """
        if self.current_fit == "unfitted" or "ecg" not in self:
            return super().get_explained_variance_ratio(
                inst, components=components, ch_type=ch_type
            )
        if components is None:
            components = range(self.n_components_)
        if ch_type is None:
            ch_type = self.get_channel_types(unique=True)
        kinds = np.atleast_1d(ch_type).tolist()
        return {kind: self._variance_ratio(inst, components, kind) for kind in kinds}

    def save(
        self,
        fname: str | os.PathLike[str],
        *,
        overwrite: bool = False,
        verbose: bool | str | int | None = None,
    ) -> Self:
        """Write a file that :func:`read_ica` and stock MNE both open.

        Parameters
        ----------
        fname : path-like
            Should end in ``-ica.fif`` or ``-ica.fif.gz``.
        overwrite : bool
            Whether to replace an existing file. It stays whole if saving fails.
        verbose : bool | str | int | None
            MNE's log level during the call.

        Returns
        -------
        self : RobustICA
            The same object.
        """
        self._check_fitted()
        with log_level(verbose):
            storage.write(self, fname, overwrite)
        return self

    def plot_components(self, picks: Any = None, *args: Any, **kwargs: Any) -> Any:
        """Plot the patterns, as :meth:`mne.preprocessing.ICA.plot_components` does.

        ECG leads have no scalp map. They get a bar for each lead, and of the other
        arguments only ``show`` applies.
        """
        if not self._only_ecg:
            return super().plot_components(picks, *args, **kwargs)
        from .plots import plot_lead_patterns

        return plot_lead_patterns(self, picks, kwargs.get("show", True))

    def plot_properties(
        self, inst: Any, picks: Any = None, *args: Any, **kwargs: Any
    ) -> Any:
        """Plot details, as :meth:`mne.preprocessing.ICA.plot_properties` does.

        ECG leads get their pattern, time course and spectrum, and of the other
        arguments only ``show`` applies.
        """
        if not self._only_ecg:
            return super().plot_properties(inst, picks, *args, **kwargs)
        from .plots import plot_lead_properties

        return plot_lead_properties(self, inst, picks, kwargs.get("show", True))

    @property
    def _only_ecg(self) -> bool:
        return self.info is not None and set(self.get_channel_types()) == {"ecg"}

    def _options(self) -> Options:
        return check_options(
            has_reference=self.reference is not None,
            n_components=self.n_components,
            **{name: getattr(self, name) for name in _OPTIONS},
        )

    def _take_options(self, fit_params: dict[str, Any]) -> None:
        for name, value in fit_params.items():
            if name in (*_OPTIONS, "reference"):
                setattr(self, name, value)
            elif name != storage.RESULTS_KEY:
                raise ValueError(
                    f"{name!r} in fit_params is not an option of RobustICA. "
                    f"Its options are {', '.join(_OPTIONS)} and reference."
                )

    def _record_options(self) -> None:
        """Fill ``fit_params``, which reports show and files keep, with what runs."""
        self.fit_params = {name: plain(getattr(self, name)) for name in _OPTIONS}
        if self.refine == "auto":
            self.fit_params["refine"] = self._options().refine
        self.fit_params["reference"] = self.reference

    def _check_fitted(self) -> None:
        if self.current_fit == "unfitted":
            raise RuntimeError("No fit available. Call fit first.")

    def _store(
        self,
        fit: Fit,
        info: mne.Info,
        inst: mne.io.BaseRaw | mne.BaseEpochs,
        n_samples: int,
        reject: Any = None,
        dropped: Any = None,
    ) -> None:
        if self.current_fit != "unfitted":
            self.exclude, self.labels_ = [], {}
        is_epochs = isinstance(inst, mne.BaseEpochs)
        self.current_fit = "epochs" if is_epochs else "raw"
        self.info, self.ch_names = info, info["ch_names"]
        self.n_samples_ = n_samples
        self.reject_ = copy.deepcopy(inst.reject if is_epochs else reject)
        self.__dict__.pop("drop_inds_", None)
        if dropped is not None:
            self.drop_inds_ = dropped
        self.pre_whitener_ = fit.pca.pre_whitener
        self.pca_mean_ = fit.pca.standardiser @ fit.pca.mean
        self.pca_components_ = fit.pca.axes
        self.pca_explained_variance_ = fit.pca.variances
        self.unmixing_matrix_, self.mixing_matrix_ = fit.unmixing, fit.mixing
        self.n_components_ = len(fit.unmixing)
        self.kurtosis_ = fit.solution.kurtosis
        self.converged_ = fit.solution.converged
        self.n_sources_ = len(self.kurtosis_)
        self._iterations = fit.solution.n_iter  # for each source; files keep the most
        self.n_iter_ = int(self._iterations.max())
        if self.n_sources_ < self.n_components_:
            self.labels_["residual"] = list(range(self.n_sources_, self.n_components_))
        self._name_components()
        self._record_options()

    def _in_order_of(self, names: list[str]) -> Self:
        """Return a shallow copy that expects its channels in another order."""
        position = {name: k for k, name in enumerate(names)}
        order = np.argsort([position[name] for name in self.ch_names])
        other = copy.copy(self)
        other.info = mne.pick_info(self.info, order)
        other.ch_names = other.info["ch_names"]
        if self.noise_cov is None:
            other.pre_whitener_ = self.pre_whitener_[order]
            other.pca_mean_ = self.pca_mean_[order]
            other.pca_components_ = self.pca_components_[:, order]
        else:
            other.pre_whitener_ = self.pre_whitener_[:, order]
        return other


def fit_prepared(
    ica: RobustICA,
    samples: Samples,
    info: mne.Info,
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    most: int | None,
) -> list[Doubt]:
    """Fit from fixed starts, on checked samples of ``inst``. Issue no warnings."""
    options, moments = ica._options(), measure(samples)
    fit = separate(samples, moments, info, options, None, Guidance(), True, most)
    ica._store(fit, info, inst, sum(samples.spans))
    return fit.doubts
