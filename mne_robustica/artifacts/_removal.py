"""Fit, label and clean, in one call."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import mne
from mne.utils import logger

from .._checks.inst import check_fittable
from .._checks.options import check_choice
from .._ica.channels import fitted_channels
from .._ica.estimator import RobustICA
from .._ica.filtering import high_passed
from .._ica.mne_private import DATA_TYPES
from .._logging import log_level
from ._budget import too_costly
from ._evidence import Evidence, gather
from ._eyes import find_eyes
from ._heart import find_heart
from ._sharpen import sharpen
from ._spectral import find_line, find_muscle
from ._summary import Summary, summarise

KINDS = ("eog", "ecg", "muscle", "line")
# A component that looks like two kinds belongs to the first of these.
_DETECTORS = {
    "line": find_line,
    "eog": find_eyes,
    "ecg": find_heart,
    "muscle": find_muscle,
}


@dataclass(frozen=True)
class Cleaned:
    """The result of :func:`remove_artifacts`, which documents the attributes."""

    inst: Any
    ica: RobustICA
    removed: dict[str, list[int]]
    reasons: dict[int, str]
    spared: dict[int, str]
    _summary: Summary = field(repr=False)

    def report(self, title: str = "Artifact removal") -> mne.Report:
        """Show each removed component and its reason, and the data before and after."""
        from .._reports.cleaning import build_report

        return build_report(self, self._summary, title)


def remove_artifacts(
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    kinds: Sequence[str] = KINDS,
    *,
    n_components: int | float | None = None,
    verbose: bool | str | int | None = None,
) -> Cleaned:
    """Remove blinks and eye movements, heartbeat, muscle and line noise.

    A copy high-passed at 1 Hz is separated with ``refine="likelihood"``. The
    artifacts are then subtracted from a copy of the data as given. EOG and ECG
    channels and a montage are used if present, but none is needed.

    Parameters
    ----------
    inst : Raw | Epochs
        EEG, MEG or both. Never modified. Bad channels are not cleaned, and spans
        annotated as BAD are not fitted.
    kinds : sequence of str
        Which of ``"eog"``, ``"ecg"``, ``"muscle"`` and ``"line"`` to remove.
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
        ``ica`` : RobustICA
            The decomposition, with ``exclude`` and ``labels_`` set.
        ``removed`` : dict
            The components removed, for each kind asked for.
        ``reasons`` : dict
            Why each of them went.
        ``spared`` : dict
            Components that hold an artifact but were left in, each with the reason.
        ``report(title="Artifact removal")``
            Gives an :class:`mne.Report` of all this.
    """
    with log_level(verbose):
        check_fittable(inst)
        kinds = check_kinds(kinds)
        ica = RobustICA(n_components, refine="likelihood")
        if set(inst.get_channel_types()).isdisjoint(DATA_TYPES):
            raise ValueError(
                "The data have no EEG or MEG channels to clean. If their types are "
                "wrong, correct them with set_channel_types. For an ECG, see "
                "extract_atrial_activity, or the atrial command."
            )
        cleaned = inst.copy().load_data()
        filtered = high_passed(cleaned, fitted_channels(inst.info, None)[0])
        evidence = gather(ica.fit(filtered), filtered)

        removed, reasons, spared, evidence = _label(ica, evidence, kinds)
        ica.exclude = sorted(reasons)
        ica.labels_.update({kind: list(found) for kind, found in removed.items()})
        if ica.exclude:
            ica.apply(cleaned, on_baseline=_baseline_rule(cleaned))
        else:
            logger.info("Found no artifact to remove")
        summary = summarise(ica, evidence, filtered)
        return Cleaned(cleaned, ica, removed, reasons, spared, summary)


def check_kinds(kinds: Sequence[str]) -> list[str]:
    """Accept one kind of artifact, or several."""
    kinds = [kinds] if isinstance(kinds, str) else list(kinds)
    for kind in kinds or [""]:
        check_choice("Each of kinds", kind, KINDS)
    return kinds


def _baseline_rule(inst: Any) -> str:
    """Correct the baseline again, unless it has been cropped away."""
    start, stop = getattr(inst, "baseline", None) or inst.times[[0, -1]]
    slack = 1 / inst.info["sfreq"]
    is_there = inst.times[0] - slack <= start and stop <= inst.times[-1] + slack
    return "reapply" if is_there else "ignore"


def _label(
    ica: RobustICA, evidence: Evidence, kinds: list[str]
) -> tuple[dict[str, list[int]], dict[int, str], dict[int, str], Evidence]:
    """Run the detectors, and settle which components go and which are spared."""
    kind_of: dict[int, str] = {}
    reasons: dict[int, str] = {}
    mixed: set[int] = set()
    for kind, detect in _DETECTORS.items():
        findings = detect(evidence)
        new = sorted(findings.reasons.keys() - kind_of.keys())
        kind_of |= dict.fromkeys(new, kind)
        if new and kind in kinds:
            reasons |= {k: findings.reasons[k] for k in new}
            mixed |= findings.mixed & set(new)
            if findings.signature is not None:
                evidence = sharpen(ica, evidence, new, findings.signature)
    spared = {
        k: f"{reasons.pop(k)}, but it carries {cost:.0%} of the occipital alpha power"
        for k, cost in too_costly(evidence, list(reasons), mixed).items()
    }
    for verb, decided in (("Removing", reasons), ("Keeping", spared)):
        for k, reason in decided.items():
            logger.info(f"{verb} component {k} ({kind_of[k]}): {reason}")
    removed = {kind: [k for k in reasons if kind_of[k] == kind] for kind in kinds}
    return removed, reasons, spared, evidence
