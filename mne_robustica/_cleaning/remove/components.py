"""Repair with one fixed spatial filter, which removes whole components."""

from dataclasses import dataclass

import mne
import numpy as np
from mne.utils import logger

from ..._core.samples import Array, chunks
from ..._ica.estimator import RobustICA
from ..._ica.maps import channel_filters, channel_patterns
from ..._ica.mne_private import active_projector, loaded_data
from ..detect.components import Evidence
from ..detect.judge import Verdicts
from ..detect.sharpen import sharpening
from ..detect.sparing import (
    OCCIPITAL,
    OCCIPITAL_FOR_BLINKS,
    alpha_covariance,
    too_costly,
)
from ..recording import Inst


@dataclass(frozen=True)
class Choice:
    """Which components go, and the matrix that sharpens the components first."""

    reasons: dict[int, str]
    spared: dict[int, str]
    change: Array


def choose(evidence: Evidence, verdicts: Verdicts, kinds: list[str]) -> Choice:
    """Take the components of some kinds, unless the brain pays too much for them."""
    alpha = alpha_covariance(evidence, verdicts.findings["eog"].events)
    change = np.eye(len(alpha))
    for kind, found in verdicts.findings.items():
        own = verdicts.components(kind)
        if own and kind in kinds and found.signature is not None:
            patterns = evidence.patterns @ np.linalg.inv(change)
            power = (change @ alpha * change).sum(axis=1)
            change = sharpening(patterns, power, own, change @ found.signature) @ change

    wanted = sorted(k for k, kind in verdicts.kind_of.items() if kind in kinds)
    carriers = verdicts.findings["eog"].carriers
    prices = too_costly(
        evidence,
        evidence.patterns @ np.linalg.inv(change),
        change @ alpha @ change.T,
        certain=[k for k in wanted if not verdicts.is_mixed(k)],
        mixed={
            k: OCCIPITAL_FOR_BLINKS if k in carriers else OCCIPITAL
            for k in wanted
            if verdicts.is_mixed(k)
        },
    )
    reasons = {k: verdicts.reason(k) for k in wanted if k not in prices}
    spared = {k: f"{verdicts.reason(k)}, but {price}" for k, price in prices.items()}
    return Choice(reasons, spared, change)


def log(choice: Choice, verdicts: Verdicts) -> None:
    """Say what goes and what stays."""
    for verb, decided in (("Removing", choice.reasons), ("Keeping", choice.spared)):
        for k, reason in decided.items():
            logger.info(f"{verb} component {k} ({verdicts.kind_of[k]}): {reason}")


def sharpen(ica: RobustICA, evidence: Evidence, change: Array) -> Array:
    """Put the sharpened components into the ICA. Give the change, at unit variance."""
    if np.array_equal(change, np.eye(len(change))):
        return change
    second, fourth = np.zeros((2, len(change)))
    for part in chunks(evidence.sources):
        squares = np.square(change @ part)
        second += squares.sum(axis=1) / evidence.sources.shape[1]
        fourth += np.einsum("it,it->i", squares, squares) / evidence.sources.shape[1]
    change = change / np.sqrt(second)[:, None]
    ica.unmixing_matrix_ = change @ ica.unmixing_matrix_
    ica.mixing_matrix_ = np.linalg.inv(ica.unmixing_matrix_)
    ica.kurtosis_ = fourth / second**2 - 3
    return change


def subtract(ica: RobustICA, inst: Inst, picks: Array) -> None:
    """Do what ``ica.apply(inst)`` does, in place and without copies of the whole."""
    projector = active_projector(ica.info)
    if projector is None and not ica.exclude:
        return
    patterns, filters = (
        channel_patterns(ica)[:, ica.exclude],
        channel_filters(ica)[ica.exclude],
    )
    mean = ica.pca_mean_[:, None] * ica.pre_whitener_
    data = loaded_data(inst)
    for part in (p for x in (data if data.ndim == 3 else [data]) for p in chunks(x)):
        values = part[picks]
        whole = np.isfinite(values).all(axis=0)
        good = values[:, whole]
        artifacts = patterns @ (filters @ (good - mean))
        values[:, whole] = (good if projector is None else projector @ good) - artifacts
        part[picks] = values


def restore_baseline(inst: Inst) -> None:
    """Correct the baseline of Epochs again, unless it has been cropped away."""
    if isinstance(inst, mne.BaseEpochs) and inst.baseline is not None:
        start, stop = inst.baseline
        slack = 1 / inst.info["sfreq"]
        if inst.times[0] - slack <= start and stop <= inst.times[-1] + slack:
            inst.apply_baseline(inst.baseline)
