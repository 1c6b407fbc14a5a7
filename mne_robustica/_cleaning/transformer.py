"""The cleaner as a step of a scikit-learn pipeline."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import mne
import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_array, check_is_fitted

from .._core.samples import Array
from .cleaner import ArtifactCleaner


class ArtifactCleanerTransformer(TransformerMixin, BaseEstimator):
    """Clean epochs in a scikit-learn pipeline, by a fit on the training epochs alone.

    Data have the shape (n_epochs, n_channels, n_times) and MNE's units, as
    ``epochs.get_data()`` returns them. Each epoch is cleaned from the fit and itself
    alone, so nothing passes from one test epoch to another. Put this step before any
    scaling or narrow filter.

    Parameters
    ----------
    info : mne.Info
        That of the epochs. Channels that are not cleaned, such as EOG channels and
        those in ``info["bads"]``, pass through unchanged.
    kinds, mode, picks, line_freq, n_components, min_evidence : object
        As for :class:`ArtifactCleaner`.

    Attributes
    ----------
    cleaner_ : ArtifactCleaner
        The fitted cleaner. Edits to its ``labels`` and ``bads`` hold until the next
        fit.
    n_features_in_ : int
        The number of channels, as in MNE's transformers. Epochs of any length can be
        transformed.
    """

    def __init__(
        self,
        info: mne.Info,
        *,
        kinds: Sequence[str] | None = None,
        mode: Literal["targeted", "components"] = "targeted",
        picks: Any = None,
        line_freq: float | Sequence[float] | None = None,
        n_components: int | float | None = None,
        min_evidence: float = 1.0,
    ) -> None:
        self.info = info
        self.kinds = kinds
        self.mode = mode
        self.picks = picks
        self.line_freq = line_freq
        self.n_components = n_components
        self.min_evidence = min_evidence

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Find the artifacts in the epochs ``X``. ``y`` is ignored."""
        options = self.get_params(deep=False)
        del options["info"]
        self.cleaner_ = ArtifactCleaner(**options).fit(self._as_epochs(X))
        self.n_features_in_ = self.info["nchan"]
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Return a cleaned copy of the epochs ``X``, and warn as the cleaner does."""
        check_is_fitted(self, "cleaner_")
        epochs = self._as_epochs(X, self.n_features_in_)
        return self.cleaner_.apply(epochs).get_data(copy=False)

    def _as_epochs(self, X: Any, n_fitted: int | None = None) -> mne.BaseEpochs:
        if not isinstance(self.info, mne.Info):
            raise TypeError(
                f"info must be an mne.Info, got {type(self.info).__name__}. Pass "
                "epochs.info."
            )
        if isinstance(X, mne.BaseEpochs | mne.io.BaseRaw):
            raise TypeError(
                f"X must be an array, got {type(X).__name__}. Pass epochs.get_data(), "
                "or use ArtifactCleaner."
            )
        data = check_array(
            X,
            dtype=np.float64,
            ensure_2d=False,
            allow_nd=True,
            ensure_min_samples=0,
            ensure_all_finite=False,  # the cleaner names the channel and the epoch
            input_name="X",
        )
        self._check_shape(data.shape, n_fitted)
        return mne.EpochsArray(data, self.info, proj=False, verbose="error")

    def _check_shape(self, shape: tuple[int, ...], n_fitted: int | None) -> None:
        n_channels = self.info["nchan"]
        message = (
            f"X must have the shape (n_epochs, {n_channels}, n_times), with a row for "
            f"each channel of info, got {shape}. Pass epochs.get_data() and "
            "epochs.info of the same epochs."
        )
        if len(shape) == 3 and n_fitted not in (None, shape[1]):
            raise ValueError(  # in scikit-learn's words, which its checks look for
                f"X has {shape[1]} features, but {type(self).__name__} is expecting "
                f"{n_fitted} features as input. {message}"
            )
        if len(shape) != 3 or shape[1] != n_channels or 0 in shape:
            raise ValueError(message)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags
