"""Clean one stretch in place: line noise, the heartbeat, then what comes and goes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import mne
import numpy as np

from .._core.samples import Array
from .._ica.maps import channel_filters, channel_patterns
from .._ica.mne_private import active_projector
from .base.notes import Note
from .base.params import BRAIN
from .base.sinusoids import SinusoidFit
from .base.spans import Mark, Spans
from .faults.interpolation import interpolation, prediction, rereferencing
from .faults.rules import UNREPAIRED
from .kinds.heart.template import subtract_beats
from .model import Decisions, Model
from .wiener.covariance import covariance_models
from .wiener.estimate import MOST_FAST, Estimate, Estimator
from .wiener.stft import STFT, drift, mirrored

_VALUES = 2**18  # in the largest array of a block of frames
_SHORTEST = 0.1  # seconds; a shorter stretch holds no evidence


@dataclass
class Log:
    """What a plan did to a recording."""

    segments: Spans  # outside BAD spans, and cut at the ends of all faults
    faulty: Spans
    notes: list[Note]
    marks: list[Mark] = field(default_factory=list)
    # The mean matrix that was subtracted from the ICA's channels, from each Hz on.
    removals: dict[float, Array] = field(default_factory=dict)


class Plan:
    """A model with the user's decisions, compiled for data with one ``info``."""

    def __init__(self, decisions: Decisions, info: mne.Info) -> None:
        self.decisions, self.model = decisions, decisions.model
        self.notes: list[Note] = []
        self._plan_channels(info["bads"])
        if self.model.params.is_targeted:
            self._note_what_is_missing(info)

    def _plan_channels(self, ignored: list[str]) -> None:
        """Settle what becomes of each channel. ``ignored`` ones stay as they are."""
        model, bads = self.model, self.decisions.bads
        names, fitted = np.array(model.sensors.names), model.fitted
        # The fit's bad channels are only marked, unless CHANNEL is among the kinds.
        dealt_with = [*model.proposed_bads, *bads, *ignored]
        self.left_out = [name for name in model.bad_channels if name not in dealt_with]
        self.is_good = ~np.isin(names, [*bads, *ignored, *self.left_out])
        self.good_names: list[str] = names[self.is_good].tolist()

        # A channel that the ICA has, and that is now bad, is hidden behind a guess.
        self.is_hidden = ~self.is_good[fitted]
        self.prediction = prediction(model, self.is_hidden)

        # A good one that the ICA lacks loses what its neighbours lose.
        done, matrix = interpolation(
            model.sensors, self.is_good & ~fitted, self.is_good & fitted
        )
        self.readmission = matrix * done[:, None]

        # The cleaner's bad channels are interpolated from the cleaned ones.
        wanted = np.isin(names, bads) & ~np.isin(names, ignored)
        done, matrix = interpolation(model.sensors, wanted, self.is_good)
        self.interpolated: list[str] = names[done].tolist()
        self.not_interpolated: list[str] = names[wanted & ~done].tolist()
        is_complete = done.any() and (done | self.is_good).all()
        self.rereferencing = rereferencing(model) if is_complete else np.eye(len(names))
        self.interpolation = self.rereferencing @ matrix

    @cached_property
    def component_removal(self) -> Array:
        """The matrix that gives the artifact components, at the ICA's channels."""
        ica, removed = self.model.ica, np.array(self.decisions.labels) != BRAIN
        return channel_patterns(ica)[:, removed] @ channel_filters(ica)[removed]

    @cached_property
    def fixed_filter(self) -> tuple[Array, Array]:
        """The matrix and the (n_channels, 1) shifts that do what ``ica.apply`` does."""
        ica, removal = self.model.ica, self.component_removal
        projector = active_projector(ica.info)
        kept = np.eye(len(removal)) if projector is None else projector
        return kept - removal, removal @ (ica.pca_mean_[:, None] * ica.pre_whitener_)

    def _note_what_is_missing(self, info: mne.Info) -> None:
        """Say which steps of the targeted mode lack a channel or positions."""
        model, kinds = self.model, self.model.params.kinds
        usable = {"", *info["ch_names"]} - {*info["bads"]}
        text = (
            "The data have no good channel {channels}, which times each {event}, so "
            "those stay in. Keep that channel, or fit again without it."
        )
        for trigger in model.triggers:
            kind = "ecg" if trigger.kind == "heartbeat" else "eog"
            if kind in kinds and trigger.channel not in usable:
                values = {"event": trigger.kind}
                self.notes.append(Note(trigger.kind, text, values, [trigger.channel]))


class TargetedRemoval:
    """A model with the user's labels, which records what it cleans."""

    def __init__(
        self, model: Model, labels: list[str], most_fast: int = MOST_FAST
    ) -> None:
        self.model, self.stft = model, STFT(model.info["sfreq"])
        self.filters, self.maps = (
            channel_filters(model.ica),
            channel_patterns(model.ica),
        )
        params, proposed = model.params, np.array(model.proposed)
        # What the user calls brain keeps its line noise or heartbeat.
        kept = model.overruled(labels) & (np.array(labels) == "brain")
        self.in_peaks = self._peak_matrices(model.peak_shares)
        self.line_noise = self._peak_matrices(model.peak_shares * ~kept)
        self.line_noise[~model.is_line | ("line" not in params.kinds)] = 0
        given = model.overruled(labels) & (np.array(labels) == "line")
        self.line_noise += (self.maps * given) @ (
            self.filters @ (self.in_peaks - self.line_noise)
        )
        hearts = kept[proposed == "ecg"]
        self.heartbeat = model.heartbeat * ~kept[: len(model.heartbeat), None]
        self.heartbeat *= "ecg" in params.kinds and not (hearts.size and hearts.all())
        self.estimators = [
            Estimator(
                x,
                params.kinds,
                model.fitted_sensors.eeg[x.rows[0]],
                params.min_evidence,
                most_fast,
            )
            for x in covariance_models(model, labels)
            if {"muscle", "burst"} & set(params.kinds)
            or set(x.source_labels) - {"brain"}
        ]
        # By description and channels: samples. Then what went of any EEG, by band.
        self.spans: dict[tuple[str, tuple[str, ...]], list[Array]] = defaultdict(list)
        self._operators: dict[float, Array] = {}
        self._n_frames = 0

    def clean(
        self, data: Array, names: list[str], picks: Array, start: int, drifts: bool
    ) -> Iterator[int]:
        """Clean the ICA's channels, which are ``picks`` of (n_names, n_times).

        ``start`` is the stretch's first sample. Yield the sample that the work is at.
        """
        sfreq, whole = self.stft.sfreq, np.array([[start, start + data.shape[1]]])
        if data.shape[1] < _SHORTEST * sfreq:
            return
        # Peaks that are to stay are set aside, or they would be taken for muscle.
        sinusoids = SinusoidFit(data, picks, sfreq, self.model.peaks)
        sets_aside = "muscle" in self.model.params.kinds
        sinusoids.add(-(self.in_peaks if sets_aside else self.line_noise))
        if sinusoids.windows and self.line_noise.any():
            self.spans["line", ()].append(whole)
        has_eyes = np.ones(self.stft.count(data.shape[1]) + 1, bool)
        has_eyes &= all(trigger.kind == "heartbeat" for trigger in self.model.triggers)
        for trigger in self.model.triggers:
            events = trigger.find(data, picks, names, sfreq)
            if trigger.kind != "heartbeat":
                has_eyes[events[:, None] // self.stft.hop + [0, 1]] = True
            elif len(events) and self.heartbeat.any():
                subtract_beats(
                    data, picks, events, self.heartbeat, self.filters, self.maps
                )
                self.spans["ecg", ()].append(whole)
        for estimator in self.estimators:
            for frames, estimate in self._sweep(
                estimator, data, picks, has_eyes, drifts
            ):
                centres = start + self.stft.hop * np.r_[frames]
                spans = centres[:, None] + [-self.stft.hop, self.stft.hop]
                self._record(estimator, estimate, np.clip(spans, *whole[0]))
                yield int(centres[-1])
        if sets_aside:
            sinusoids.add(self.in_peaks - self.line_noise)

    def eeg_removal(self) -> dict[float, Array]:
        """Compute what went of any EEG signal on average, from each frequency on."""
        removals = {}
        for model in (x.model for x in self.estimators if x.finds_pops):
            scales = self.model.ica.pre_whitener_[model.rows]
            for band in model.bands if self._n_frames else ():
                total = (
                    self._operators.get(band.low, 0 * band.gaussian.brain)
                    / self._n_frames
                )
                removals[band.low] = (
                    (scales * model.basis) @ total @ (model.basis / scales).T
                )
        return removals

    def _peak_matrices(self, shares: Array) -> Array:
        """Turn each component's share in each peak into matrices on the channels."""
        matrices = (self.maps * shares[:, None]) @ self.filters
        outside = np.eye(len(self.maps)) - self.maps @ self.filters
        return np.asarray(matrices + self.model.is_everywhere[:, None, None] * outside)

    def _sweep(
        self,
        estimator: Estimator,
        data: Array,
        picks: Array,
        has_eyes: Array,
        drifts: bool,
    ) -> Iterator[tuple[slice, Estimate]]:
        """Subtract the estimates, a block of frames at a time."""
        stft, n_times, model = self.stft, data.shape[1], estimator.model
        rows, scales = picks[model.rows], self.model.ica.pre_whitener_[model.rows]
        slow = drift(data, rows, stft.sfreq) if drifts else None
        step = max(_VALUES // (len(rows) * 2 * stft.hop), 4)
        waiting: list[tuple[int, Array]] = []
        for first in range(0, stft.count(n_times), step):
            frames = slice(first, min(first + step, stft.count(n_times)))
            samples = mirrored((first - 1) * stft.hop, frames.stop * stft.hop, n_times)
            values = data[np.ix_(rows, samples)] - (slow(samples) if slow else 0)
            # A block is subtracted only once none that is still to be read overlaps it.
            if len(waiting) > 1:
                _subtract(data, rows, *waiting.pop(0))
            values = ((model.basis / scales).T @ values).astype(np.float32)
            estimate = estimator(stft.spectra(values), has_eyes[frames], drifts)
            artifacts = (scales * model.basis) @ stft.signal(estimate.spectra)
            waiting.append(((first - 1) * stft.hop, artifacts))
            yield frames, estimate
        for block in waiting:
            _subtract(data, rows, *block)

    def _record(self, estimator: Estimator, estimate: Estimate, spans: Array) -> None:
        model, repairs_bursts = estimator.model, "burst" in estimator.kinds
        for kind, frames in estimate.touched.items():
            self.spans[kind, ()].append(spans[frames])
        self.spans[UNREPAIRED, ()].append(spans[estimate.unrepaired & repairs_bursts])
        for row in np.flatnonzero(estimate.popped.any(axis=0) & repairs_bursts):
            name = self.model.ica.ch_names[model.rows[row]]
            self.spans["burst", (name,)].append(spans[estimate.popped[:, row]])
        if estimator.finds_pops:
            self._n_frames += len(spans)
            for low, total in estimate.operators.items():
                self._operators[low] = self._operators.get(low, 0) + total


def _subtract(data: Array, rows: Array, first: int, artifacts: Array) -> None:
    start, stop = max(first, 0), min(first + artifacts.shape[1], data.shape[1])
    data[rows, start:stop] -= artifacts[:, start - first : stop - first]
