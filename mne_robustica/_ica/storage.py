"""Our part of an ICA file, which MNE keeps as JSON in ``fit_params``.

Format 1 is the options by name, and under ``"robustica"`` the format's version,
the seed, and each source's kurtosis and convergence flag. The file must stay one
that stock MNE reads and cleans with. ``refine`` is what ran, and never "auto". Of the
recording's info it keeps what describes the sensors.
"""

import copy
import os
from typing import Any

import numpy as np
from mne.preprocessing import ICA
from mne.utils import check_fname, logger

from .._checks.inst import check_components, check_storable
from .._checks.options import plain
from .._io.files import check_target, staged
from .._io.privacy import sensor_info

FORMAT_VERSION = 1
RESULTS_KEY = "robustica"
_ENDINGS = ("-ica.fif", "-ica.fif.gz", "_ica.fif", "_ica.fif.gz")


def write(ica: Any, fname: str | os.PathLike[str], overwrite: bool) -> None:
    """Save a fitted RobustICA, leaving any old file whole until the new one is."""
    target = check_target(fname, overwrite)
    seed = plain(ica.random_state if ica.rng is None else ica.rng)
    results = {
        "format_version": FORMAT_VERSION,
        "seed": seed if isinstance(seed, int) else None,
        "kurtosis": ica.kurtosis_,
        "converged": ica.converged_,
    }
    stored = copy.copy(ica)
    stored.info = sensor_info(ica.info)
    stored.fit_params = plain({**ica.fit_params, RESULTS_KEY: results})
    reference = ica.fit_params["reference"]
    if not isinstance(reference, str | None):
        # MNE would turn a list that starts with an integer into integers.
        stored.fit_params["reference"] = np.asarray(reference, float).tolist()
    stored.exclude = check_components("exclude", ica.exclude, ica.n_components_)
    for name in ("labels_", "n_components", "n_pca_components", "reject_"):
        setattr(stored, name, plain(getattr(ica, name)))
    if any(map(callable, (stored.reject_ or {}).values())):
        stored.reject_ = None  # functions cannot be stored, and only plots use this
    texts = [*map(str, stored.labels_), *map(str, stored.labels_.values())]
    check_storable(ica.ch_names, [*texts, str(reference)])

    check_fname(target, "ICA", _ENDINGS, (".fif", ".fif.gz"))
    logger.info(f"Writing ICA solution to {target}...")
    with staged(target.parent) as scratch:
        ICA.save(stored, scratch / target.name, verbose="error")


def stored_results(ica: ICA, fname: Any) -> dict[str, Any]:
    """Return our part of a file that stock MNE has read, if we know its format."""
    results = (ica.fit_params or {}).get(RESULTS_KEY)
    version = results.get("format_version") if isinstance(results, dict) else None
    if not isinstance(results, dict) or not isinstance(version, int):
        raise ValueError(
            f"{fname} lacks the results that RobustICA.save writes. "
            "mne.preprocessing.read_ica can still open it for cleaning."
        )
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{fname} has format version {version}, from a newer mne-robustica; this "
            f"one reads up to version {FORMAT_VERSION}. Upgrade mne-robustica, or open "
            "the file with mne.preprocessing.read_ica to clean with it."
        )
    return results
