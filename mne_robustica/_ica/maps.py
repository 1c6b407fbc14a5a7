"""A fitted ICA as plain matrices on the channels, in the channels' own units."""

import numpy as np
from mne.preprocessing import ICA

from .._core.samples import Array
from .mne_private import active_projector


def channel_filters(ica: ICA) -> Array:
    """Return the rows that turn centred channels into components."""
    filters = ica.unmixing_matrix_ @ ica.pca_components_[: ica.n_components_]
    if ica.noise_cov is not None:
        return filters @ ica.pre_whitener_
    filters, projector = filters / ica.pre_whitener_.T, active_projector(ica.info)
    return filters if projector is None else filters @ projector


def channel_patterns(ica: ICA) -> Array:
    """Return, as columns, what each component adds to the channels."""
    if ica.noise_cov is None:
        return ica.get_components() * ica.pre_whitener_
    return np.linalg.pinv(ica.pre_whitener_, rcond=1e-14) @ ica.get_components()
