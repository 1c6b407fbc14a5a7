"""The ArtifactCleaner class: fit, inspect, overrule, apply and save."""

import copy
import os
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Self

from numpy.typing import ArrayLike

from .._checks.data import listed
from .._checks.inst import warn
from .._extras import import_extra
from .._ica.estimator import RobustICA
from .._logging import log_level
from .._reports.html import table
from . import storage
from .base.checks import check_limit, checked_runs, checked_source
from .base.scalp import channels_to_clean, scalp_only
from .base.source import Inst, Source
from .matching import matched
from .options import check_labels, check_params, label_choices
from .parts import Decisions, Fit, fit_parts
from .run.linear import Derived, filtered
from .run.offline import clean_copy
from .run.preview import Preview
from .session import as_one
from .stream import CleanerStream

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from mne import Info
    from pandas import DataFrame


class ArtifactCleaner:
    """Learn a recording's artifacts, to review them and to clean any data alike.

    A copy high-passed at 1 Hz is separated by :class:`RobustICA`, and each component
    gets a label. EOG and ECG channels and a montage are used if present, but none is
    needed.

    Parameters
    ----------
    kinds : sequence of str | None
        Which of ``"eog"``, ``"ecg"``, ``"muscle"`` and ``"line"`` to look for. The
        targeted mode also has ``"channel"``, for bad channels, and ``"burst"``, for
        pops and movements. ``None`` takes all of the mode's kinds.
    mode : "targeted" | "components"
        ``"targeted"`` takes out only what is artifact, in time and in frequency,
        which costs the brain's signal least. ``"components"`` removes whole
        components. That is one fixed spatial filter, which can also be applied to a
        forward model.
    picks : str | array-like | slice | None
        The channels to clean, as in MNE. ``None`` is all good EEG and MEG channels.
    line_freq : float | sequence of float | None
        The frequencies of line noise in Hz. ``None`` takes ``info["line_freq"]``, or
        else whichever of 50 and 60 Hz more channels have. Unless it is given, a
        steady peak above 100 Hz that swamps the EEG counts too.
    n_components : int | float | None
        As for :class:`RobustICA`. ``None`` uses the rank of the data, but for MEG at
        most 64. MEG and EEG are decomposed apart, and share a number evenly.
    min_evidence : float
        How much evidence a removal needs, as a multiple of the default. At 2, less
        is removed, and the brain's signal is safer. At 0.5, more is. Eye movements
        with under 1.2 times that evidence are removed only in part.

    Attributes
    ----------
    labels : list of str
        For each component, ``"brain"``, ``"eog"``, ``"ecg"``, ``"muscle"`` or
        ``"line"``. Change one to overrule the cleaner at the next :meth:`apply`.
        ``"brain"`` keeps a component. So an artifact that holds too much brain activity
        has it here, and is "spared" in the tables, the figure and the report.
    bads : list of str
        The channels that :meth:`apply` interpolates. Yours to edit too.
    ica_ : RobustICA
        The decomposition. Its ``labels_`` and ``exclude`` follow ``labels``.
    """

    def __init__(
        self,
        kinds: Sequence[str] | None = None,
        mode: Literal["targeted", "components"] = "targeted",
        picks: Any = None,
        line_freq: float | Sequence[float] | None = None,
        n_components: int | float | None = None,
        *,
        min_evidence: float = 1.0,
    ) -> None:
        self.kinds, self.mode, self.picks = kinds, mode, picks
        self.line_freq, self.n_components = line_freq, n_components
        self.min_evidence = min_evidence
        self.labels: list[str] = []
        self.bads: list[str] = []
        self._fit: Fit | None = None
        self._ica: RobustICA | None = None  # a copy of the fit's, for the user
        check_params(self)

    def fit(
        self,
        inst: Inst | Sequence[Inst],
        *,
        events: ArrayLike | Sequence[ArrayLike | None] | None = None,
        verbose: bool | str | int | None = None,
    ) -> Self:
        """Find the artifacts. If this fails, an earlier fit stays as it was.

        Parameters
        ----------
        inst : Raw | Epochs | list of Raw | list of Epochs
            EEG, MEG or both. Never modified. Channels in ``info["bads"]`` and spans
            annotated as BAD are left out. A list has the runs of one session, which
            need not be loaded, and may differ in their bad channels. Of several runs,
            up to 12 minutes are fitted, spread evenly over them.
        events : array of int, shape (n_events, 3) | list of array | None
            MNE's events, whose evoked responses are kept out of the eyes' topographies.
            ``None`` takes the recording's own: its annotations and stim channels, or
            those of the Epochs. For a list of runs, give a list of their events.
        verbose : bool | str | int | None
            MNE's log level during the call. From ``"warning"`` on, long work shows no
            progress bar.

        Returns
        -------
        self : ArtifactCleaner
            The fitted cleaner, with new ``labels`` and ``bads``.
        """
        with log_level(verbose):
            if not isinstance(inst, list | tuple):
                fit_to(self, checked_source(inst, events))
            elif len(runs := checked_runs(inst, events)) == 1:
                fit_to(self, *runs.values())
            else:
                fit_to_runs(self, runs)
        return self

    def apply(
        self, inst: Inst | Derived, *, verbose: bool | str | int | None = None
    ) -> Inst | Derived:
        """Return a cleaned copy, by the present ``labels`` and ``bads``.

        It warns if brain signal may have been removed, or if an artifact remains. For
        the metrics and the report, call ``remove_artifacts(inst, cleaner=self)``.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked | Forward | Covariance
            Data with the fitted channels in any order, and with the fit's reference.
            The targeted mode also needs the fit's sampling rate. Never modified. Only
            the components mode takes the last three, which then get the same spatial
            filter as the data: see :doc:`/sources`.
        verbose : bool | str | int | None
            MNE's log level during the call.

        Returns
        -------
        cleaned : Raw | Epochs | Evoked | Forward | Covariance
            The copy. Each epoch is cleaned from the fit and itself alone.
        """
        with log_level(verbose):
            if isinstance(inst, Derived):
                return filtered(decisions_of(self), inst)
            source = checked_source(inst).loaded()
            outcome = clean_copy(matched(decisions_of(self), source), for_report=False)
            outcome.warn()
        return outcome.cleaned.inst

    def stream(
        self, delay: float = 0.1, *, info: "Info | None" = None
    ) -> CleanerStream:
        """Start cleaning data as they arrive, by the present ``labels`` and ``bads``.

        Parameters
        ----------
        delay : float
            How late the output is, in seconds, rounded down to whole samples. The
            targeted mode needs 0.02 or more. The other mode also takes 0.
        info : mne.Info | None
            Describes the chunks, if their channels are not those of the data that were
            fitted. The cleaner's channels must be among them, in any order.

        Returns
        -------
        stream : CleanerStream
            A new stream, which later edits of the cleaner do not change.
        """
        return CleanerStream(decisions_of(self), delay, info)

    @property
    def ica_(self) -> RobustICA:
        """The decomposition, with the components that are safe to exclude entirely."""
        if self._fit is None:  # as for any attribute that a fit makes
            raise AttributeError(
                "The cleaner has no ica_ before a fit. Call fit first."
            )
        if self._ica is None:
            self._ica = self._fit.ica.copy()
        return decisions_of(self).label_ica(self._ica)

    def to_data_frame(self) -> "DataFrame":
        """Return each component's label, evidence and reason. It needs pandas.

        Returns
        -------
        table : pandas.DataFrame
            A row for each component. ``evidence`` is that for an artifact, as a
            multiple of what a removal needs by default. ``proposed`` is the
            cleaner's own label, which differs from ``label`` where you changed it.
            An artifact that the cleaner keeps is ``"spared"`` in both.
        """
        verdicts = decisions_of(self).verdicts
        pandas = import_extra("pandas", "pandas", "to_data_frame")
        rows = [
            x.cells | {"evidence": x.evidence, "reason": x.reason} for x in verdicts
        ]
        columns = ["label", "evidence", "reason", "proposed"]
        return pandas.DataFrame(rows, columns=columns).rename_axis("component")

    def plot(
        self, inst: Inst, *, start: float | None = None, show: bool = True
    ) -> "Figure":
        """Review the components, with ten seconds of them and of the data.

        A click on a component gives it the next label, and a right click the one
        before. That changes ``labels`` and the traces at once. The buttons, or the
        arrow keys, turn the pages and move through the recording.

        Parameters
        ----------
        inst : Raw | Epochs
            The data to show, which must suit :meth:`apply`.
        start : float | None
            Where the traces begin, in seconds. The times of Epochs run through one
            epoch after another. ``None`` is where the artifacts are largest.
        show : bool
            Whether to show the figure. Clicks need an interactive backend.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .._reports.review.figure import review  # Matplotlib is slow to import

        preview = Preview(partial(decisions_of, self), checked_source(inst).loaded())
        return review(preview, self._next_label, start, show)

    def save(self, fname: str | os.PathLike[str], *, overwrite: bool = False) -> Self:
        """Write the fit, with your edits, for :func:`read_cleaner`.

        Parameters
        ----------
        fname : path-like
            Should end in ``-cleaner.npz``.
        overwrite : bool
            Whether to replace an existing file. It stays whole if saving fails.

        Returns
        -------
        self : ArtifactCleaner
            The same object.
        """
        storage.write(decisions_of(self), fname, overwrite)
        return self

    def copy(self) -> Self:
        """Return a copy whose ``labels``, ``bads`` and ``ica_`` are its own."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        facts = ", ".join(f"{name}: {value}" for name, value in facts_of(self).items())
        return f"<ArtifactCleaner | {facts}>"

    def _repr_html_(self) -> str:
        return table(("ArtifactCleaner", ""), facts_of(self).items())

    def _next_label(self, component: int, step: int) -> None:
        labels, choices = decisions_of(self).labels, label_choices()
        if not isinstance(self.labels, list):
            self.labels = labels
        place = choices.index(labels[component]) + step
        self.labels[component] = choices[place % len(choices)]


def read_cleaner(fname: str | os.PathLike[str]) -> ArtifactCleaner:
    """Read a cleaner that :meth:`ArtifactCleaner.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file. It holds no pickle, so reading it runs no code.

    Returns
    -------
    cleaner : ArtifactCleaner
        The fitted cleaner, with the labels and bad channels that it was saved with.
    """
    fit, labels, bads = storage.read(fname)
    cleaner = ArtifactCleaner(**vars(fit.params))
    cleaner._fit, cleaner.labels, cleaner.bads = fit, labels, bads
    return cleaner


def fit_to(cleaner: ArtifactCleaner, source: Source) -> Source:
    """Fit a cleaner, and warn. Return the source, which had to be loaded for that."""
    params = check_params(cleaner)
    source = source.pick(channels_to_clean(source.info, params.picks))
    check_limit(len(source.picks), source.good_segments().n_samples)
    source, notes = scalp_only(source.loaded(), params.picks)
    _adopt(cleaner, fit_parts(source, params, notes))
    return source


def fit_to_runs(cleaner: ArtifactCleaner, runs: dict[str, Source]) -> float:
    """Fit a cleaner to some named runs, and warn. Return the seconds that it read."""
    params = check_params(cleaner)
    source, notes = as_one(runs, params)
    _adopt(cleaner, fit_parts(source, params, notes))
    return source.good_segments().n_samples / source.sfreq


def _adopt(cleaner: ArtifactCleaner, fit: Fit) -> None:
    cleaner._fit, cleaner._ica = fit, None
    cleaner.labels, cleaner.bads = list(fit.labelling.proposed), fit.proposed_bads
    for note in fit.notes:
        warn(note.worded(), note.category)


def decisions_of(cleaner: ArtifactCleaner) -> Decisions:
    """Return a cleaner's fit, and its labels and bad channels if they are valid."""
    if (fit := cleaner._fit) is None:
        raise RuntimeError("The cleaner is not fitted. Call fit first.")
    now, then = vars(check_params(cleaner)), vars(fit.params)
    if changed := [name for name in now if name != "picks" and now[name] != then[name]]:
        raise RuntimeError(
            f"{listed(changed)} changed after the fit. Call fit again, or edit the "
            "labels instead."
        )
    bads = [cleaner.bads] if isinstance(cleaner.bads, str) else list(cleaner.bads)
    if unknown := [name for name in bads if name not in fit.info["ch_names"]]:
        raise ValueError(
            "bads has channels that the cleaner does not clean: "
            f"{listed(unknown)}. Its channels are {listed(fit.info['ch_names'])}."
        )
    labels = check_labels(cleaner.labels, fit.ica.n_components_)
    return Decisions(fit, labels, list(map(str, bads)))


def facts_of(cleaner: ArtifactCleaner) -> dict[str, str]:
    """Describe a cleaner in a few words."""
    if cleaner._fit is None:
        return {"mode": cleaner.mode, "fit": "none"}
    labels = list(map(str, cleaner.labels))
    if len(labels) == cleaner._fit.ica.n_components_:  # an edit may have broken that
        labels = [
            x.cells["label"] for x in Decisions(cleaner._fit, labels, []).verdicts
        ]
    counts = Counter(labels)
    return {
        "mode": cleaner._fit.params.mode,
        "channels": str(cleaner._fit.info["nchan"]),
        "labels": " + ".join(f"{n} {label}" for label, n in counts.most_common()),
        "bads": listed(cleaner.bads, 4) or "none",
    }
