"""The cleaner as a step of a scikit-learn pipeline."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import mne
import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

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
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Return a cleaned copy of the epochs ``X``, and warn as the cleaner does."""
        check_is_fitted(self, "cleaner_")
        return self.cleaner_.apply(self._as_epochs(X)).get_data(copy=False)

    def _as_epochs(self, X: Any) -> mne.BaseEpochs:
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
        data, n_channels = np.asarray(X), self.info["nchan"]
        if data.ndim != 3 or data.shape[1] != n_channels or not data.size:
            raise ValueError(
                f"X must have the shape (n_epochs, {n_channels}, n_times), with a row "
                f"for each channel of info, got {data.shape}. Pass epochs.get_data() "
                "and epochs.info of the same epochs."
            )
        return mne.EpochsArray(data, self.info, proj=False, verbose="error")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags
