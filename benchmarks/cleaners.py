"""Our two modes, and the cleaners that users would otherwise choose, at their defaults.

The peers come with the ``peers`` extra. GEDAI's licence allows non-commercial use only,
so it is run here as a peer, and nothing else in the project touches it.
"""

from functools import partial
from typing import NamedTuple

import mne

from mne_robustica import remove_artifacts

from .cleaning_measures import Cleaner

MODES = ("targeted", "components")
_ICLABEL_CONFIDENCE = 0.8


class Method(NamedTuple):
    """A cleaner. A peer has a package, whose version its cached scores are kept by."""

    label: str
    clean: Cleaner
    package: str | None = None


def ours(mode: str, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Clean at the defaults."""
    return remove_artifacts(raw, mode=mode).inst


def untouched(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Leave the recording as it is."""
    return raw


def iclabel(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Fit extended Picard, and remove what ICLabel confidently calls an artifact."""
    from mne_icalabel import label_components

    ica = mne.preprocessing.ICA(
        len(raw.ch_names) - 1,  # the average reference costs one dimension
        method="picard",
        fit_params={"ortho": False, "extended": True},
        random_state=0,
    ).fit(raw)
    verdicts = label_components(raw, ica, "iclabel")
    pairs = zip(verdicts["labels"], verdicts["y_pred_proba"], strict=True)
    exclude = [
        k
        for k, (label, probability) in enumerate(pairs)
        if label not in ("brain", "other") and probability >= _ICLABEL_CONFIDENCE
    ]
    return ica.apply(raw, exclude=exclude)


def asr(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Run artifact subspace reconstruction, whose default cutoff is 20."""
    from mne_denoise.asr import ASR

    return ASR().fit_transform(raw)


def gedai(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Run adaptive multiband GEDAI."""
    from gedai import AdaptiveMultibandGedai, set_log_level

    set_log_level("ERROR")
    model = AdaptiveMultibandGedai()
    model.fit_raw(raw)
    return model.transform_raw(raw)


def picard_recipe(raw: mne.io.BaseRaw, n_components: int = 40) -> mne.io.BaseRaw:
    """Follow MNE's tutorial on MEG. Without an EOG channel it finds only the heart."""
    ica = mne.preprocessing.ICA(n_components, method="picard", random_state=0)
    ica.fit(raw, picks="meg")
    exclude = ica.find_bads_eog(raw)[0] if "eog" in raw else []
    return ica.apply(raw, exclude=exclude + ica.find_bads_ecg(raw)[0])


def megnet(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Fit what MEGnet was trained on, and remove the components that it names."""
    from mne_icalabel.megnet import megnet_label_components

    prepared = raw.copy().pick("meg").filter(1, 100).resample(250)
    ica = mne.preprocessing.ICA(20, method="infomax", random_state=0).fit(prepared)
    labels = megnet_label_components(prepared, ica).argmax(axis=1)  # 0 is the brain
    return ica.apply(raw, exclude=labels.nonzero()[0].tolist())


OURS = {mode: Method(f"Ours, {mode}", partial(ours, mode)) for mode in MODES}
EEG_PEERS = {
    "iclabel": Method("Picard and ICLabel", iclabel, "mne-icalabel"),
    "asr": Method("ASR", asr, "mne-denoise"),
    "gedai": Method("GEDAI", gedai, "gedai"),
}
MEG_PEERS = {
    "picard": Method("Picard and find_bads", picard_recipe, "python-picard"),
    "megnet": Method("Infomax and MEGnet", megnet, "mne-icalabel"),
}
PEERS = EEG_PEERS | MEG_PEERS
METHODS = OURS | EEG_PEERS | {"none": Method("No cleaning", untouched)}  # for EEG
MEG_METHODS = OURS | MEG_PEERS
