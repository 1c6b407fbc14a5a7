"""The ArtifactCleaner class: fit, inspect, overrule, apply and save."""

import copy
import os
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

from .._checks.data import check_rate, listed
from .._checks.inst import check_fittable, warn
from .._extras import import_extra
from .._ica.estimator import RobustICA
from .._logging import log_level
from .._reports.html import table
from . import storage
from .audit.quality import Comparison, compare
from .base.checks import check_limit
from .base.recording import Inst
from .fit import fit_model
from .model import Model
from .params import ARTIFACTS, Params, check_labels, check_params
from .run.log import Applied
from .run.offline import apply_model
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
        components. That is one fixed spatial filter, as source localisation needs.
    picks : str | array-like | slice | None
        The channels to clean, as in MNE. ``None`` is all good EEG and MEG channels.
    line_freq : float | None
        The frequency of line noise in Hz. ``None`` takes ``info["line_freq"]``, or
        else both 50 and 60 Hz.
    n_components : int | float | None
        As for :class:`RobustICA`. ``None`` uses the rank of the data.
    min_evidence : float
        How much evidence a removal needs, as a multiple of the default. At 2, less
        is removed, and the brain's signal is safer. At 0.5, more is.

    Attributes
    ----------
    labels : list of str
        For each component, ``"brain"``, ``"eog"``, ``"ecg"``, ``"muscle"`` or
        ``"line"``. Change one to overrule the cleaner at the next :meth:`apply`.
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
        line_freq: float | None = None,
        n_components: int | float | None = None,
        *,
        min_evidence: float = 1.0,
    ) -> None:
        self.kinds, self.mode, self.picks = kinds, mode, picks
        self.line_freq, self.n_components = line_freq, n_components
        self.min_evidence = min_evidence
        self.labels: list[str] = []
        self.bads: list[str] = []
        self._model: Model | None = None
        check_params(self)

    def fit(self, inst: Inst, *, verbose: bool | str | int | None = None) -> Self:
        """Find the artifacts. If this fails, an earlier fit stays as it was.

        Parameters
        ----------
        inst : Raw | Epochs
            EEG, MEG or both. Never modified. Channels in ``info["bads"]`` and spans
            annotated as BAD are left out.
        verbose : bool | str | int | None
            MNE's log level during the call. From ``"warning"`` on, long work shows no
            progress bar.

        Returns
        -------
        self : ArtifactCleaner
            The fitted cleaner, with new ``labels`` and ``bads``.
        """
        with log_level(verbose):
            params = check_params(self)
            self._model, doubts = fit_model(loaded(inst, params), params)
            self.labels = list(self._model.proposed)
            self.bads = self._model.proposed_bads
            for doubt in doubts:
                warn(doubt.worded(has_options=False), doubt.category)
        return self

    def apply(self, inst: Inst, *, verbose: bool | str | int | None = None) -> Inst:
        """Return a cleaned copy, by the present ``labels`` and ``bads``.

        It warns if brain signal may have gone, or if an artifact remains. For the
        figures and the report, call ``remove_artifacts(inst, cleaner=self)``.

        Parameters
        ----------
        inst : Raw | Epochs
            Data with the fitted channels in any order, and with the fit's reference.
            The targeted mode also needs the fit's sampling rate. Never modified.
        verbose : bool | str | int | None
            MNE's log level during the call.

        Returns
        -------
        cleaned : Raw | Epochs
            The copy. Each epoch is cleaned from the fit and itself alone.
        """
        with log_level(verbose):
            return self._clean(loaded(inst))[0]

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
        return CleanerStream(*self._checked(), delay, info)

    @property
    def ica_(self) -> RobustICA:
        """The decomposition, which excludes the components that can go whole."""
        if self._model is None:  # as for any attribute that a fit makes
            raise AttributeError(
                "The cleaner has no ica_ before a fit. Call fit first."
            )
        model, labels, _ = self._checked()
        overruled = model.overruled(labels)
        model.ica.exclude = [
            k
            for k, label in enumerate(labels)
            if label != "brain" and (overruled[k] or k not in model.spared)
        ]
        model.ica.labels_ = {
            kind: [k for k, label in enumerate(labels) if label == kind]
            for kind in dict.fromkeys([*model.params.kinds, *labels])
            if kind in ARTIFACTS
        }
        return model.ica

    def to_data_frame(self) -> "DataFrame":
        """Return each component's label, evidence and reason. It needs pandas.

        Returns
        -------
        table : pandas.DataFrame
            A row for each component. ``evidence`` is that for an artifact, as a
            multiple of what a removal needs by default. ``proposed`` is the
            cleaner's own label, which differs from ``label`` where you changed it.
        """
        model, labels, _ = self._checked()
        pandas = import_extra("pandas", "pandas", "to_data_frame")
        columns = {"label": labels, "evidence": model.evidence}
        columns |= {"reason": self._reasons(), "proposed": model.proposed}
        return pandas.DataFrame(columns).rename_axis("component")

    def plot(
        self, inst: Inst, *, start: float | None = None, show: bool = True
    ) -> "Figure":
        """Review the components, above ten seconds of the data before and after.

        A click on a component gives it the next label, and a right click the one
        before. That changes ``labels`` and the traces at once. The buttons, or the
        arrow keys, turn the pages and move through the recording.

        Parameters
        ----------
        inst : Raw | Epochs
            As for :meth:`apply`.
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

        return review(self, loaded(inst), start, show)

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
        storage.write(*self._checked(), fname, overwrite)
        return self

    def copy(self) -> Self:
        """Return a copy whose ``labels``, ``bads`` and ``ica_`` are its own."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        facts = ", ".join(f"{name}: {value}" for name, value in self._facts().items())
        return f"<ArtifactCleaner | {facts}>"

    def _repr_html_(self) -> str:
        return table(("ArtifactCleaner", ""), self._facts().items())

    def _facts(self) -> dict[str, str]:
        if self._model is None:
            return {"mode": self.mode, "fit": "none"}
        counts = Counter(map(str, self.labels))
        return {
            "mode": self._model.params.mode,
            "channels": str(self._model.info["nchan"]),
            "labels": " + ".join(f"{n} {label}" for label, n in counts.most_common()),
            "bads": listed(self.bads, 4) or "none",
        }

    def _checked(self) -> tuple[Model, list[str], list[str]]:
        """Return the model, with the labels and bad channels once they are valid."""
        model = self._model
        if model is None:
            raise RuntimeError("The cleaner is not fitted. Call fit first.")
        now = check_params(self)
        if changed := [
            k
            for k, v in vars(model.params).items()
            if k != "picks" and v != getattr(now, k)
        ]:
            raise RuntimeError(
                f"{listed(changed)} changed after the fit. Call fit again, or edit the "
                "labels instead."
            )
        bads = [self.bads] if isinstance(self.bads, str) else list(self.bads)
        if unknown := [name for name in bads if name not in model.info["ch_names"]]:
            raise ValueError(
                "bads has channels that the cleaner does not clean: "
                f"{listed(unknown)}. Its channels are {listed(model.info['ch_names'])}."
            )
        return (
            model,
            check_labels(self.labels, len(model.proposed)),
            list(map(str, bads)),
        )

    def _reasons(self) -> list[str]:
        model, labels, _ = self._checked()
        return [
            reason
            if label == proposed
            else f"labelled by the user; it was {proposed} ({reason})"
            for label, proposed, reason in zip(
                labels, model.proposed, model.reasons, strict=True
            )
        ]

    def _clean(self, inst: Inst) -> tuple[Inst, Applied, Comparison]:
        """Clean a copy of preloaded data, measure the outcome, and warn."""
        model, labels, bads = self._checked()
        cleaned = inst.copy()
        applied = apply_model(model, labels, bads, cleaned)
        comparison = compare(model, labels, inst, cleaned, applied)
        for message in comparison.warnings + applied.warnings:
            warn(message)
        return cleaned, applied, comparison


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
    model, labels, bads = storage.read(fname)
    cleaner = ArtifactCleaner(**vars(model.params))
    cleaner._model, cleaner.labels, cleaner.bads = model, labels, bads
    return cleaner


def loaded(inst: Inst, to_fit: Params | None = None) -> Inst:
    """Return Raw or Epochs if they are in memory, or else a copy that is."""
    check_fittable(inst)
    check_rate(inst.info["sfreq"])
    if to_fit:
        check_limit(inst, to_fit.picks)
    return inst if inst.preload else inst.copy().load_data()
