"""Fit, apply and measure in one call, and the result of that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._checks.data import listed
from .._ica.estimator import RobustICA
from .._logging import log_level
from .._reports.html import quality_rows, render
from .._reports.summary import Context
from .audit.rank import Ranks, measured_rank, planned_rank
from .base.checks import checked_source
from .base.notes import PYTHON
from .base.params import BRAIN
from .base.source import Inst, Source
from .base.spans import Mark
from .cleaner import ArtifactCleaner, decisions_of, fit_to
from .kinds import kind_words
from .matching import matched
from .run.linear import Derived
from .run.offline import clean_copy
from .run.outcome import Outcome


@dataclass(frozen=True, repr=False)
class Cleaned:
    """The result of :func:`remove_artifacts`.

    Attributes
    ----------
    inst : Raw | Epochs
        The cleaned copy.
    quality : dict
        ``brain_removed`` and ``brain_error``, for the cost to the brain's signal;
        ``usable_before`` and ``usable_after``; and the share of each artifact's
        amplitude that was removed: ``eog_removed``, ``ecg_removed``, ``muscle_removed``
        and ``line_removed``. NaN where one does not apply.
    repairs : mne.Annotations
        When each kind was taken out and, for pops and bad channels, where. The times
        of Epochs run through one epoch after another.
    interpolated : list of str
        The channels that were interpolated.
    cleaner : ArtifactCleaner
        The fitted cleaner, to review, overrule, save or reuse.
    ica : RobustICA
        The decomposition, with ``labels_`` set. In either mode, ``exclude`` has the
        components that are safe to exclude entirely.
    removed : dict
        The components that an artifact was taken from, for each label.
    reasons : dict
        Why each of them is an artifact.
    spared : dict
        Components that hold an artifact but were left in, each with the reason.
    rank : dict
        The rank of the cleaned data, for MNE's ``rank=``. See :doc:`/sources`.
    """

    inst: Inst
    quality: dict[str, float]
    repairs: mne.Annotations
    interpolated: list[str]
    cleaner: ArtifactCleaner
    ica: RobustICA
    removed: dict[str, list[int]]
    reasons: dict[int, str]
    spared: dict[int, str]
    _planned_rank: Ranks
    _context: Context

    @property
    def rank(self) -> dict[str, int]:
        """The rank of ``inst``, as MNE's ``rank=`` takes it, such as ``{"eeg": 57}``.

        It counts the good channels of each type, after all projectors in ``info``,
        active or not. Magnetometers and gradiometers together are ``"meg"``. What only
        rounding or a repair has left of a dimension does not count.

        It follows changes to ``inst`` itself, and not those to a copy or to its epochs.
        So set the EEG's average reference before cleaning, or on ``inst``.
        """
        return ranks_of(self).plain

    def report(self, title: str = "Artifact removal") -> mne.Report:
        """Show the quality metrics, the repairs, and the data before and after.

        Parameters
        ----------
        title : str
            The report's title.

        Returns
        -------
        report : mne.Report
            The report, to save or to add to.
        """
        from .._reports.cleaning import build_report  # Matplotlib is slow to import

        return build_report(self, self._context, ranks_of(self), title)

    def __repr__(self) -> str:
        facts = self._facts()
        if np.isfinite(share := self.quality["brain_removed"]):
            facts["brain removed"] = f"{share:.0%}"
        facts["warnings"] = str(len(self._context.warnings))
        return f"<Cleaned | {', '.join(f'{k}: {v}' for k, v in facts.items())}>"

    def _repr_html_(self) -> str:
        warnings = [("warning", text) for text in self._context.warnings]
        facts = [*self._facts().items(), *warnings]
        return render(
            "cleaned.html",
            facts=facts,
            quality=quality_rows(self.quality, self._context.words),
        )

    def _facts(self) -> dict[str, str]:
        counts = [f"{len(own)} {kind}" for kind, own in self.removed.items() if own]
        return {
            "mode": "targeted" if self._context.is_targeted else "components",
            "artifact components": " + ".join(counts) or "none",
            "spared": str(len(self.spared) or "none"),
            "interpolated": listed(self.interpolated, 4) or "none",
        }


def remove_artifacts(
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    kinds: Sequence[str] | None = None,
    *,
    mode: Literal["targeted", "components"] | None = None,
    n_components: int | float | None = None,
    picks: Any = None,
    line_freq: float | Sequence[float] | None = None,
    events: ArrayLike | None = None,
    cleaner: ArtifactCleaner | None = None,
    verbose: bool | str | int | None = None,
) -> Cleaned:
    """Remove blinks and saccades, heartbeat, muscle, line noise and more.

    This fits an :class:`ArtifactCleaner`, applies it, and measures the result.

    Parameters
    ----------
    inst : Raw | Epochs
        EEG, MEG or both. Never modified. Bad channels are not cleaned, and spans
        annotated as BAD are not fitted.
    kinds : sequence of str | None
        As for :class:`ArtifactCleaner`. ``None`` takes all of the mode's kinds.
    mode : "targeted" | "components" | None
        ``"targeted"`` takes out only what is artifact, in time and in frequency,
        which gives the cleanest data at the least cost to the brain's signal.
        ``"components"`` removes whole components. That is one fixed spatial filter,
        which :meth:`ArtifactCleaner.apply` also applies to a forward model.
        ``None`` is ``"targeted"``, or the mode of a fitted ``cleaner``.
    n_components, picks, line_freq : object
        As for :class:`ArtifactCleaner`.
    events : array of int, shape (n_events, 3) | None
        As for :meth:`ArtifactCleaner.fit`. ``None`` takes the recording's own. They
        also name the conditions in the report, and beside ``cleaner`` do only that.
    cleaner : ArtifactCleaner | None
        A fitted cleaner, which is applied with no new fit. It brings its own mode
        and options.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    cleaned : Cleaned
        The cleaned copy, with its quality metrics, its repairs and its report.
    """
    options = {
        "kinds": kinds,
        "picks": picks,
        "line_freq": line_freq,
        "n_components": n_components,
    }
    _refuse_derived(inst)
    with log_level(verbose):
        if cleaner is None:
            mode = "targeted" if mode is None else mode
            cleaner = ArtifactCleaner(mode=mode, **options)
            source = fit_to(cleaner, checked_source(inst, events))
        else:
            _check_cleaner(cleaner, mode, options)
            source = checked_source(inst, events).loaded()
        outcome = clean_copy(matched(decisions_of(cleaner), source))
        outcome.warn()
        return as_cleaned(cleaner, source, outcome)


def as_cleaned(
    cleaner: ArtifactCleaner,
    given: Source,
    outcome: Outcome,
    places: Mapping[str, str] = PYTHON,
) -> Cleaned:
    """Put what a cleaner did to the ``given`` data into its public form."""
    decisions, source = decisions_of(cleaner), outcome.cleaned
    fit, labels, reasons = decisions.fit, decisions.labels, decisions.reasons
    ica, proposed = decisions.label_ica(fit.ica.copy()), fit.labelling.proposed
    (whole,) = source.as_annotations([Mark(0, source.n_samples, "")])
    assert outcome.summary
    context = Context(
        summary=outcome.summary,
        is_targeted=fit.params.is_targeted,
        warnings=[note.worded(source, places) for note in outcome.notes + fit.notes],
        extent=(float(whole["onset"]), float(whole["duration"])),
        overruled=[(k, proposed[k], labels[k]) for k in decisions.overruled],
        words=kind_words(),
        responses=outcome.responses,
    )
    return Cleaned(
        inst=source.inst,
        quality=outcome.metrics,
        repairs=source.as_annotations(outcome.marks),
        interpolated=outcome.interpolated,
        cleaner=cleaner,
        ica=ica,
        removed={kind: list(own) for kind, own in ica.labels_.items()},
        reasons={k: reasons[k] for k, label in enumerate(labels) if label != BRAIN},
        spared={k: reasons[k] for k in decisions.spared},
        _planned_rank=planned_rank(decisions, given, source, outcome.marks),
        _context=context,
    )


def ranks_of(cleaned: Cleaned) -> Ranks:
    """Count the dimensions that the cleaned data have now."""
    return measured_rank(cleaned.inst).within(cleaned._planned_rank)


def _refuse_derived(inst: Any) -> None:
    if isinstance(inst, Derived):
        raise TypeError(
            f"remove_artifacts takes Raw or Epochs, got {type(inst).__name__}. "
            "Artifacts are found in single trials. Clean those, and average the "
            "result. To filter an Evoked, a Forward or a Covariance alike, clean them "
            'with mode="components", and pass it to cleaned.cleaner.apply.'
        )


def _check_cleaner(cleaner: Any, mode: str | None, options: dict[str, Any]) -> None:
    if not isinstance(cleaner, ArtifactCleaner):
        raise TypeError(
            f"cleaner must be an ArtifactCleaner, got {type(cleaner).__name__}. To use "
            "a file, open it with read_cleaner."
        )
    given = [name for name, value in options.items() if value is not None]
    if mode not in (None, cleaner.mode):
        given.append("mode")
    if given:
        raise ValueError(
            f"A fitted cleaner brings its own options. Leave out {listed(given)}, or "
            "use that in a new fit."
        )
