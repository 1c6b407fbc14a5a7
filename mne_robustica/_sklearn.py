"""RobustICA with scikit-learn's shapes and names."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
)
from sklearn.utils import Tags
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from ._array import separate
from ._checks.data import check_size
from ._checks.options import check_options
from ._core.options import Options
from ._core.samples import Array

_FLOATS = (np.float64, np.float32)
_OPTIONS = frozenset(vars(Options()))


class RobustICATransformer(
    ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator
):
    """RobustICA as a scikit-learn transformer, for real data.

    Data have the shape (n_samples, n_features). For complex data, which scikit-learn
    does not take, use :func:`robustica`.

    Parameters
    ----------
    n_components : int | float | None
        The number of principal components to work in, or the share of the variance
        that they must hold. ``None`` uses the rank of the data.
    n_sources : int | None
        How many sources to extract, and so the number of output features.
    kurtosis_sign, whiten, deflation, domain, direction, center
        As in :func:`robustica`.
    refine : "auto" | None | "likelihood" | "adaptive" | "kurtosis"
        ``"auto"`` is ``"likelihood"``, unless you set ``n_sources``, ``kurtosis_sign``,
        ``whiten``, ``deflation``, ``domain`` or ``direction``. It is then ``None``, the
        published method. :func:`robustica` describes the others.
    w_init, tol, max_iter
        As in :func:`robustica`.
    random_state : None | int | numpy.random.RandomState | numpy.random.Generator
        Perturbs the starts. With ``None``, every run gives the same result.

    Attributes
    ----------
    components_ : array, shape (n_sources, n_features)
        The filters, which give sources of unit variance.
    mixing_ : array, shape (n_features, n_sources)
        The least-squares patterns.
    mean_ : array, shape (n_features,)
        What is subtracted before filtering.
    kurtosis_, converged_ : arrays, shape (n_sources,)
        Each source's contrast, and whether its search converged.
    n_iter_ : int
        The most iterations that any source took, and at least 1.
    refine_ : str | None
        The refinement that ran. ``None`` is the published method.
    n_features_in_, feature_names_in_
        As everywhere in scikit-learn.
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
        direction: str = "conjugate",
        refine: str | None = "auto",
        center: bool = True,
        w_init: ArrayLike | None = None,
        tol: float | None = None,
        max_iter: int = 1000,
        random_state: Any = None,
    ) -> None:
        self.n_components = n_components
        self.n_sources = n_sources
        self.kurtosis_sign = kurtosis_sign
        self.whiten = whiten
        self.deflation = deflation
        self.domain = domain
        self.direction = direction
        self.refine = refine
        self.center = center
        self.w_init = w_init
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Find the sources in ``X``. ``y`` is ignored."""
        self._fit(X)
        return self

    def fit_transform(self, X: ArrayLike, y: Any = None) -> Array:
        """Find the sources in ``X`` and give them. ``y`` is ignored."""
        return self._fit(X)

    def _fit(self, X: ArrayLike) -> Array:
        # Not get_params, which inspects the signature anew for every fit.
        given = {key: value for key, value in vars(self).items() if key in _OPTIONS}
        # A grid search over n_components may well include 1.
        options = check_options(allow_one=True, **given)
        # An array that needs no conversion is spared a second check of its values.
        ready = type(X) is np.ndarray and X.ndim == 2 and min(X.shape) > 1
        data = validate_data(
            self,
            X,
            skip_check_array=ready and np.asarray(X).dtype in _FLOATS,
            dtype=_FLOATS,
            ensure_min_samples=2,
        ).T
        check_size(len(data), data.shape[1], "X must be (n_samples, n_features).")
        w_init, rng = self.w_init, self.random_state
        result = separate(data, options, w_init, rng, allow_one=True, stacklevel=4)
        self.components_, self.mixing_ = result.unmixing, result.mixing
        self.mean_ = result.mean[:, 0]
        self.kurtosis_, self.converged_ = result.kurtosis, result.converged
        self.n_iter_ = max(int(result.n_iter.max()), 1)
        self.refine_ = options.refine
        self._n_features_out = len(self.components_)
        return result.sources.T.astype(data.dtype, copy=False)

    def transform(self, X: ArrayLike) -> Array:
        """Return the sources, in the shape (n_samples, n_sources)."""
        check_is_fitted(self, "components_")
        data = validate_data(self, X, dtype=_FLOATS, reset=False)
        return ((data - self.mean_) @ self.components_.T).astype(data.dtype, copy=False)

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Return the part of the data that sources explain, with the mean restored."""
        check_is_fitted(self, "components_")
        sources = check_array(X, dtype=_FLOATS)
        if sources.shape[1] != len(self.components_):
            raise ValueError(
                f"X needs a column for each of the {len(self.components_)} sources, "
                f"got {sources.shape[1]}. To drop a source, set its column to zero."
            )
        return (sources @ self.mixing_.T + self.mean_).astype(sources.dtype, copy=False)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
