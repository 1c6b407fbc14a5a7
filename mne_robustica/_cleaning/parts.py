"""A recording's fit: one ``Model`` for its MEG, and one for all its other channels.

The two see different sources, at different noise, and fail in different ways. Each is
therefore cleaned exactly as it would be alone. The user sees one list of components.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import mne
import numpy as np

from .._core.samples import Array
from .._ica.estimator import RobustICA
from .._ica.joining import joined_ica, joined_info
from .._reports.verdict import Verdict
from .._sensors.groups import Sensors
from .base.checks import varying_channels
from .base.notes import Note, of_parts
from .base.params import BRAIN, Params
from .base.source import Source
from .fit import fit_model
from .kinds import KINDS
from .labelling import Labelling, verdicts_of
from .model import Model, Part


@dataclass(frozen=True)
class Fit:
    """Channels are in the recording's order, and components in that of the models."""

    models: list[Model]

    @property
    def params(self) -> Params:
        """The options, which the models share."""
        return self.models[0].params

    @property
    def recorded(self) -> list[str]:
        """All channels of the recording, cleaned or not."""
        return self.models[0].recorded

    @cached_property
    def info(self) -> mne.Info:
        """Of the channels that are cleaned."""
        infos = [model.info for model in self.models]
        return infos[0] if len(infos) == 1 else joined_info(infos, self.recorded)

    @cached_property
    def ica(self) -> RobustICA:
        """The decomposition of those that are not bad."""
        icas = [model.ica for model in self.models]
        return icas[0] if len(icas) == 1 else joined_ica(icas, self.recorded)

    @cached_property
    def scales(self) -> Array:
        """The amplitude of each channel's type, as (n_channels,)."""
        names = [name for model in self.models for name in model.sensors.names]
        scales = np.concatenate([model.scales for model in self.models])
        return scales[[names.index(name) for name in self.info["ch_names"]]]

    @cached_property
    def firsts(self) -> list[int]:
        """The number of each model's first component."""
        counts = [model.ica.n_components_ for model in self.models]
        return np.cumsum([0, *counts[:-1]]).tolist()

    @cached_property
    def labelling(self) -> Labelling:
        """What the models say of all components."""
        each = [model.labelling for model in self.models]
        numbered = zip(self.firsts, each, strict=True)
        return Labelling(
            detected=[kind for own in each for kind in own.detected],
            proposed=[label for own in each for label in own.proposed],
            evidence=np.concatenate([own.evidence for own in each]),
            reasons=[reason for own in each for reason in own.reasons],
            spared=[first + k for first, own in numbered for k in own.spared],
        )

    @property
    def proposed_bads(self) -> list[str]:
        """The channels to interpolate, unless the user changes that."""
        return [name for model in self.models for name in model.proposed_bads]

    @property
    def notes(self) -> list[Note]:
        """The warnings of the fit."""
        return of_parts({model.sensors.title: model.notes for model in self.models})


class Decisions(NamedTuple):
    """A fit with the labels and bad channels that the user has let stand, or set."""

    fit: Fit
    labels: list[str]
    bads: list[str]

    @property
    def parts(self) -> list[Part]:
        """Those of each model."""
        parts = []
        for first, model in zip(self.fit.firsts, self.fit.models, strict=True):
            labels = self.labels[first : first + model.ica.n_components_]
            bads = [name for name in self.bads if name in model.info["ch_names"]]
            parts.append(Part(model, labels, bads, first))
        return parts

    @property
    def overruled(self) -> list[int]:
        """The components whose labels are the user's."""
        return [part.first + k for part in self.parts for k in part.overruled]

    @property
    def spared(self) -> list[int]:
        """The artifact components that the cleaner keeps, and the user has left so."""
        labelling = self.fit.labelling
        proposed = labelling.proposed
        return [k for k in labelling.spared if self.labels[k] == proposed[k] == BRAIN]

    @property
    def verdicts(self) -> list[Verdict]:
        """What each component is called, and why."""
        return verdicts_of(self.fit.labelling, self.labels)

    @property
    def reasons(self) -> list[str]:
        """Why each component has its label."""
        return [verdict.reason for verdict in self.verdicts]

    def label_ica(self, ica: RobustICA) -> RobustICA:
        """Set the ``labels_`` and ``exclude`` of a copy of the fit's ICA."""
        spared = set(self.fit.labelling.spared) - set(self.overruled)
        removed = [k for k, label in enumerate(self.labels) if label != BRAIN]
        ica.exclude = [k for k in removed if k not in spared]
        ica.labels_ = {
            kind: [k for k in removed if self.labels[k] == kind]
            for kind in dict.fromkeys([*self.fit.params.kinds, *self.labels])
            if kind in KINDS
        }
        return ica


def fit_parts(source: Source, params: Params, notes: list[Note]) -> Fit:
    """Fit the picked channels of loaded data, which stay as they are. Add the notes."""
    parts, left_out = _split(source)
    models: list[Model] = []
    for part, count in zip(parts, _shares(params.n_components, parts), strict=True):
        first = sum(model.ica.n_components_ for model in models)
        model = fit_model(part, replace(params, n_components=count), first)
        models.append(replace(model, params=params))
    models[0].notes.extend(notes + left_out)
    return Fit(models)


def _split(source: Source) -> tuple[list[Source], list[Note]]:
    """Part the channels. A part with nothing to separate is left out, with a note."""
    is_apart = Sensors.of(source.info, source.picks).are_apart
    if is_apart.all() or not is_apart.any():
        return [source], []
    parts = [replace(source, picks=source.picks[x]) for x in (~is_apart, is_apart)]
    counts = [varying_channels(part, part.good_segments()) for part in parts]
    if min(counts) >= 2:
        return parts, []
    left_out = parts.pop(int(np.argmin(counts)))
    text = (
        "These channels are not cleaned: {channels}. MEG is cleaned apart from other "
        "channels, and each part needs two or more that are not flat."
    )
    return parts, [Note("left_out", text, channels=left_out.names)]


def _shares(wanted: int | float | None, parts: list[Source]) -> list[Any]:
    """Divide a number of components evenly, as far as the smaller part can take it."""
    if len(parts) == 1 or not isinstance(wanted, int):
        return [wanted] * len(parts)
    sizes = [len(part.picks) for part in parts]
    within_rank = min(sizes) * 3 // 4  # which references and bad channels lower
    fewer = max(min(wanted // 2, within_rank), 2)
    shares = [fewer, max(wanted - fewer, 2)]
    return shares if sizes[0] <= sizes[1] else shares[::-1]
