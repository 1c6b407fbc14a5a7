"""Make one ICA of several that were fitted to different channels of a recording."""

from typing import Any

import mne
import numpy as np
from scipy.linalg import block_diag

from .._io.privacy import info_state, sensor_info
from .estimator import RobustICA
from .loading import ica_from_state, ica_state


def joined_info(infos: list[mne.Info], order: list[str]) -> mne.Info:
    """Describe the channels of all, as ``order`` has them. The rest is the first's."""
    channels = {own["ch_name"]: own for info in infos for own in info["chs"]}
    projections = {own["desc"]: own for info in infos for own in info["projs"]}
    fields = {
        "chs": [channels[name] for name in order if name in channels],
        "projs": list(projections.values()),
        "bads": [name for info in infos for name in info["bads"]],
    }
    return sensor_info(info_state(infos[0]) | fields).copy()


def joined_ica(icas: list[RobustICA], order: list[str]) -> RobustICA:
    """List the components of each in turn. They are zero at the others' channels."""

    def each(name: str) -> list[Any]:
        return [getattr(ica, name) for ica in icas]

    info = joined_info(each("info"), order)
    names = np.concatenate(each("ch_names")).tolist()
    channels = [names.index(name) for name in info["ch_names"]]
    # MNE takes the first principal components for those that were unmixed.
    is_rest = [np.arange(len(x.pca_components_)) >= x.n_components_ for x in icas]
    axes = np.argsort(np.concatenate(is_rest), kind="stable")
    variances = np.concatenate(each("pca_explained_variance_"))
    fields = {
        "info": info_state(info),
        "ch_names": info["ch_names"],
        "pre_whitener_": np.vstack(each("pre_whitener_"))[channels],
        "pca_mean_": np.concatenate(each("pca_mean_"))[channels],
        "pca_components_": block_diag(*each("pca_components_"))[np.ix_(axes, channels)],
        "pca_explained_variance_": variances[axes],
        "unmixing_matrix_": block_diag(*each("unmixing_matrix_")),
        "mixing_matrix_": block_diag(*each("mixing_matrix_")),
        "kurtosis_": np.concatenate(each("kurtosis_")),
        "converged_": np.concatenate(each("converged_")),
        "n_components_": sum(each("n_components_")),
        "n_sources_": sum(each("n_sources_")),
        "n_samples_": max(each("n_samples_")),
        "n_iter_": max(each("n_iter_")),
    }
    if isinstance(icas[0].n_components, int):
        fields["n_components"] = fields["n_components_"]
    return ica_from_state(ica_state(icas[0]) | fields)
