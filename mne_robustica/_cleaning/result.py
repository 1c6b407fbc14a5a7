"""Measure once, judge, repair, and account for it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import mne

from .._checks.inst import check_fittable, warn
from .._checks.options import check_choice
from .._ica.estimator import RobustICA
from .._logging import log_level
from .account import account_for
from .applying import remove_components, remove_targeted
from .preprocess import channels_to_clean
from .recording import Inst
from .remove.marks import as_annotations
from .summary import Summary

_OF_COMPONENTS = ("eog", "ecg", "muscle", "line")
KINDS = {
    "components": _OF_COMPONENTS,
    "targeted": (*_OF_COMPONENTS, "channel", "burst"),
}


@dataclass(frozen=True)
class Cleaned:
    """The result of :func:`remove_artifacts`, which documents the attributes."""

    inst: Inst
    ica: RobustICA
    removed: dict[str, list[int]]
    reasons: dict[int, str]
    spared: dict[int, str]
    _summary: Summary = field(repr=False)
    quality: dict[str, float] = field(default_factory=dict)
    repairs: mne.Annotations = field(
        default_factory=lambda: mne.Annotations([], [], [])
    )
    interpolated: list[str] = field(default_factory=list)

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__init__(**state)  # type: ignore[misc]  # older pickles lack some fields

    def report(self, title: str = "Artifact removal") -> mne.Report:
        """Show the quality figures, the repairs, and the data before and after."""
        from .._reports.cleaning import build_report  # Matplotlib is slow to import

        return build_report(self, self._summary, title)


def remove_artifacts(
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    kinds: Sequence[str] | None = None,
    *,
    mode: Literal["components", "targeted"] = "components",
    n_components: int | float | None = None,
    verbose: bool | str | int | None = None,
) -> Cleaned:
    """Remove blinks and eye movements, heartbeat, muscle, line noise and more.

    A copy high-passed at 1 Hz is separated with ``refine="likelihood"``. The
    artifacts are then subtracted from a copy of the data as given. EOG and ECG
    channels and a montage are used if present, but none is needed.

    Parameters
    ----------
    inst : Raw | Epochs
        EEG, MEG or both. Never modified. Bad channels are not cleaned, and spans
        annotated as BAD are not fitted.
    kinds : sequence of str | None
        Which of ``"eog"``, ``"ecg"``, ``"muscle"`` and ``"line"`` to remove. The
        targeted mode also has ``"channel"``, for bad channels, and ``"burst"``, for
        pops and movements. ``None`` takes all of the mode's kinds.
    mode : "components" | "targeted"
        ``"targeted"`` takes out only what is artifact, in time and in frequency,
        which gives the cleanest data at the least cost to the brain's signal. It
        leaves BAD spans as they are, and annotates what it cannot repair.
        ``"components"`` removes whole components. That is one fixed spatial filter,
        as source localisation needs: ``cleaned.ica.apply(inst)`` gives the same.
    n_components : int | float | None
        As for :class:`RobustICA`. ``None`` uses the rank of the data.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    cleaned : object
        Has these attributes.

        ``inst`` : Raw | Epochs
            The cleaned copy.
        ``quality`` : dict
            ``brain_error``, ``usable_before``, ``usable_after``, and the share of
            each artifact's amplitude that went: ``eog_removed``, ``ecg_removed``,
            ``muscle_removed`` and ``line_removed``. NaN where one does not apply.
        ``repairs`` : mne.Annotations
            When each kind was taken out and, for pops and bad channels, where. The
            times of Epochs run through one epoch after another.
        ``interpolated`` : list of str
            The channels that were found bad, and rebuilt.
        ``ica`` : RobustICA
            The decomposition, with ``labels_`` set. In either mode, ``exclude`` has
            the components that can go whole.
        ``removed`` : dict
            The components that an artifact was taken from, for each of the first
            four kinds that was asked for.
        ``reasons`` : dict
            Why each of them is an artifact.
        ``spared`` : dict
            Components that hold an artifact but were left in, each with the reason.
        ``report(title="Artifact removal")``
            Gives an :class:`mne.Report` of all this.
    """
    with log_level(verbose):
        check_fittable(inst)
        kinds = check_kinds(kinds, mode)
        _check_n_components(n_components)
        ica = RobustICA(n_components, refine="likelihood")
        picks = channels_to_clean(inst.info)
        cleaned = inst.copy().load_data()
        is_targeted = mode == "targeted"
        remove = remove_targeted if is_targeted else remove_components
        work = remove(cleaned, picks, ica, kinds)
        removed = {
            kind: [
                k for k in work.analysis.verdicts.components(kind) if k in work.reasons
            ]
            for kind in kinds
            if kind in _OF_COMPONENTS
        }
        ica.labels_.update({kind: list(found) for kind, found in removed.items()})
        quality, doubts, summary = account_for(work, cleaned, kinds, is_targeted)
        for message, doubt in zip(summary.warnings, doubts, strict=True):
            warn(message, doubt.category)
        repairs = as_annotations(cleaned, work.spans)
        return Cleaned(
            cleaned,
            ica,
            removed,
            work.reasons,
            work.spared,
            summary,
            quality,
            repairs,
            work.interpolated,
        )


def check_kinds(kinds: Sequence[str] | None, mode: str) -> list[str]:
    """Accept one kind of artifact, or several, or none for all."""
    check_choice("mode", mode, tuple(KINDS))
    if kinds is None:
        return list(KINDS[mode])
    kinds = [kinds] if isinstance(kinds, str) else list(kinds)
    for kind in kinds or [""]:
        if kind in KINDS["targeted"] and kind not in KINDS[mode]:
            raise ValueError(
                f"Only the targeted mode removes {kind!r}. Choose that mode, or "
                "leave this kind out."
            )
        check_choice("Each of kinds", kind, KINDS[mode])
    return kinds


def _check_n_components(n_components: int | float | None) -> None:
    if isinstance(n_components, int | float) and n_components == 1:
        raise ValueError(
            "n_components must be an integer of 2 or more, or a share of the variance "
            "below 1. To keep all components, pass None."
        )
