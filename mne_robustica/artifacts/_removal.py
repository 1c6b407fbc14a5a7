"""Measure once, judge, repair, and account for it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import mne

from .._checks.inst import check_fittable, warn
from .._checks.options import check_choice
from .._checks.result import Doubt
from .._ica.estimator import RobustICA
from .._logging import log_level
from . import _components, _messages
from ._analysis import analyse
from ._outcome import measure_state, remaining
from ._prepare import channels_to_clean, prepare
from ._recording import Inst, high_passed_copy, when
from ._summary import Summary, component_excerpts, most_changed

KINDS = ("eog", "ecg", "muscle", "line")


@dataclass(frozen=True)
class Cleaned:
    """The result of :func:`remove_artifacts`, which documents the attributes."""

    inst: Inst
    ica: RobustICA
    removed: dict[str, list[int]]
    reasons: dict[int, str]
    spared: dict[int, str]
    _summary: Summary = field(repr=False)

    def report(self, title: str = "Artifact removal") -> mne.Report:
        """Show each removed component and its reason, and the data before and after."""
        from .._reports.cleaning import build_report  # Matplotlib is slow to import

        return build_report(
            self.ica, self.removed, self.reasons, self.spared, self._summary, title
        )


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
        _check_n_components(n_components)
        ica = RobustICA(n_components, refine="likelihood")
        picks = channels_to_clean(inst.info)
        cleaned = inst.copy().load_data()
        prepared = prepare(cleaned, picks)
        analysis, evidence = analyse(ica, cleaned, prepared)

        choice = _components.choose(evidence, analysis.verdicts, kinds)
        _components.sharpen(ica, evidence, choice.change)
        excerpts = component_excerpts(evidence, list(choice.reasons))
        del evidence
        removed = {
            kind: [k for k in analysis.verdicts.components(kind) if k in choice.reasons]
            for kind in kinds
        }
        ica.exclude = sorted(choice.reasons)
        ica.labels_.update({kind: list(found) for kind, found in removed.items()})
        _components.subtract(ica, cleaned, picks)
        _components.restore_baseline(cleaned)

        old, new = (
            prepared.recording,
            high_passed_copy(cleaned, picks, prepared.stretches),
        )
        scales = ica.pre_whitener_[:, 0]
        state = partial(
            measure_state,
            left_out=analysis.left_out,
            info=ica.info,
            layout=prepared.layout,
            scales=scales,
            events=analysis.events,
        )
        spared_kinds = {analysis.verdicts.kind_of[k] for k in choice.spared}
        notes = [analysis.verdicts.findings[kind].doubt for kind in kinds]
        notes += [
            _messages.still_there(kind, share, analysis, choice.spared)
            for kind, share in remaining(state(old), state(new), spared_kinds).items()
            if kind in kinds
        ]
        if prepared.gross.any():
            notes.append(_messages.gross_disturbances(cleaned, old, prepared.gross))
        doubts = [*analysis.doubts, *(Doubt(note) for note in notes if note)]
        warnings = tuple(doubt.worded(has_options=False) for doubt in doubts)
        for message, doubt in zip(warnings, doubts, strict=True):
            warn(message, doubt.category)
        rows, window = most_changed(old, new, scales, prepared.gross)
        start = when(cleaned, int(old.samples[window.start]))
        summary = Summary(
            rows,
            start,
            old.data[rows, window],
            new.data[rows, window],
            *excerpts,
            warnings,
        )
        return Cleaned(cleaned, ica, removed, choice.reasons, choice.spared, summary)


def check_kinds(kinds: Sequence[str]) -> list[str]:
    """Accept one kind of artifact, or several."""
    kinds = [kinds] if isinstance(kinds, str) else list(kinds)
    for kind in kinds or [""]:
        check_choice("Each of kinds", kind, KINDS)
    return kinds


def _check_n_components(n_components: int | float | None) -> None:
    if isinstance(n_components, int | float) and n_components == 1:
        raise ValueError(
            "n_components must be an integer of 2 or more, or a share of the variance "
            "below 1. To keep all components, pass None."
        )
