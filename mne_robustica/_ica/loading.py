"""Turn a saved file back into a RobustICA."""

import os
from typing import Any

import mne
import numpy as np

from .._checks.options import plain
from .._io.privacy import info_from_state, info_state
from . import storage
from .estimator import METHOD, RobustICA

# What a cleaner's file keeps of its ICA, besides the info.
_STATE = (
    *("n_components", "fit_params", "ch_names", "current_fit", "reject_", "n_samples_"),
    *("pre_whitener_", "pca_mean_", "pca_components_", "pca_explained_variance_"),
    *("unmixing_matrix_", "mixing_matrix_", "n_components_", "n_sources_"),
    *("kurtosis_", "converged_", "n_iter_"),
)


def read_ica(
    fname: str | os.PathLike[str], *, verbose: bool | str | int | None = None
) -> RobustICA:
    """Read a saved decomposition, with its options and results.

    Parameters
    ----------
    fname : path-like
        An ``-ica.fif`` file.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    ica : RobustICA
        The decomposition. A file of another method gives MNE's own class.
    """
    stock = mne.preprocessing.read_ica(fname, verbose=verbose)
    if stock.method != METHOD:
        return stock
    results = storage.stored_results(stock, fname)
    ica = RobustICA.__new__(RobustICA)
    ica.__dict__.update(vars(stock), rng=results["seed"])
    ica._take_options(stock.fit_params)
    if isinstance(ica.reference, list):
        ica.reference = np.array(ica.reference)
    ica._record_options()
    ica.allow_ref_meg = bool(ica.allow_ref_meg)
    ica.exclude = plain(ica.exclude)
    ica.kurtosis_ = np.array(results["kurtosis"], float)
    ica.converged_ = np.array(results["converged"], bool)
    ica.n_sources_ = len(ica.kurtosis_)
    return ica


def ica_state(ica: RobustICA) -> dict[str, Any]:
    """Return a fit as plain values. An ICA file would round it, and cut names."""
    state = {name: getattr(ica, name) for name in _STATE}
    if any(map(callable, (state["reject_"] or {}).values())):
        state["reject_"] = None  # functions cannot be stored, and only plots use this
    return state | {"info": info_state(ica.info)}


def ica_from_state(state: dict[str, Any]) -> RobustICA:
    """Undo ``ica_state``."""
    ica = RobustICA(state["n_components"], fit_params=state["fit_params"])
    ica.__dict__.update({name: state[name] for name in _STATE if name != "fit_params"})
    ica.info = info_from_state(state["info"])
    ica._name_components()
    return ica
