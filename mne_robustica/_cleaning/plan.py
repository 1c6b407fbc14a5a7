"""The plan of a cleaning: a model with the user's labels and bad channels, compiled.

It takes four steps, which ``run/offline.py`` carries out on a recording or a block, and
``run/online.py`` on a stream.

1. Bad channels are hidden behind a guess, so that no filter spreads them.
2. Faults are found. Those of single channels are filled, and the others cut the data
   into segments.
3. The artifacts are removed: by one fixed filter in the components mode, and from each
   segment alone in the targeted mode.
4. Bad channels are interpolated from the cleaned ones, and projectors applied again.
"""

from functools import cached_property
from typing import Any

import mne
import numpy as np

from .._core.samples import Array
from .._ica.maps import channel_filters, channel_patterns
from .._ica.mne_private import active_projector
from .base.notes import Note
from .base.params import BRAIN, BURST
from .faults.interpolation import interpolation, prediction, rereferencing, restoration
from .faults.repair import REPAIRED_AS
from .faults.sweat import Sweat
from .kinds import KINDS, Muscle
from .kinds.kind import Labels, Remover, Segment
from .model import Part
from .wiener.covariance import Role, Statistics, covariance_model, slow_amplitudes
from .wiener.estimate import Estimator, Wanted

_SURE = 0.2  # evidence beyond the least, as a share of it, for a whole removal


class Plan:
    """What is to be done to data with one ``info``.

    Matrices are square. They are over the model's channels, unless over the ICA's.
    """

    def __init__(self, part: Part, info: mne.Info, is_live: bool = False) -> None:
        self.part, self.model, self.is_live = part, part.model, is_live
        known = [kind for name, kind in KINDS.items() if name in self.model.findings]
        self.kinds = [kind(self.model.params, self.model.info) for kind in known]
        self.seeks_sweat = True
        self.notes = self._missing_triggers(info)
        self._hide_bad_channels(ignored=info["bads"])
        self._choose_interpolation(ignored=info["bads"])
        self.reprojection = self._reprojection(info)

    # Step 1.

    def _hide_bad_channels(self, ignored: list[str]) -> None:
        model, bads = self.model, self.part.bads
        names, fitted = np.array(model.sensors.names), model.fitted
        # The ignored channels are left as they are. So are the fit's bad ones, unless
        # the user asked for their interpolation.
        dealt_with = [*model.proposed_bads, *bads, *ignored]
        self.left_out = [name for name in model.bad_channels if name not in dealt_with]
        self.is_good = ~np.isin(names, [*bads, *ignored, *self.left_out])
        self.good_names: list[str] = names[self.is_good].tolist()

        # Over the ICA's channels: those that are now bad, and a guess in their place.
        self.is_hidden = ~self.is_good[fitted]
        self.prediction = prediction(model, self.is_hidden)

        # A good channel that the ICA lacks loses what its neighbours lose. This matrix
        # gives their part of it, which is subtracted before step 3, and added after.
        readmitted, used = self.is_good & ~fitted, self.is_good & fitted
        done, matrix = interpolation(model.sensors, readmitted, used)
        self.readmission = matrix * done[:, None]

    # Step 2 needs the data, so the runners take it, by the rules in ``faults/``.

    @property
    def repairs(self) -> set[str]:
        """The faults whose fill is kept. Others are only hidden during step 3."""
        kinds = self.model.params.kinds
        return {fault for fault, kind in REPAIRED_AS.items() if kind in kinds}

    def sets_aside(self, sweat: Sweat | None) -> bool:
        """Tell whether sweat is kept out of step 3, which would spread it."""
        if sweat is None or self.model.params.is_targeted:
            return sweat is not None
        return sweat.spreads_through(self.component_removal)  # else it stays one filter

    # Step 3, in the components mode: subtract whole components, as ``ica.apply`` does.

    @cached_property
    def component_removal(self) -> Array:
        """The matrix that gives the artifact components, at the ICA's channels."""
        ica, removed = self.model.ica, np.array(self.part.labels) != BRAIN
        filters, fitted = channel_filters(ica)[removed], self.model.fitted
        if self.reprojection is not None:
            projector = self.reprojection[np.ix_(fitted, fitted)]
            filters = filters @ restoration(self.model, projector)
        return channel_patterns(ica)[:, removed] @ filters

    @cached_property
    def fixed_filter(self) -> tuple[Array, Array]:
        """The matrix that keeps the rest, and (n_channels, 1) to add for the means."""
        ica, removal = self.model.ica, self.component_removal
        projector = active_projector(ica.info)
        kept = np.eye(len(removal)) if projector is None else projector
        return kept - removal, removal @ (ica.pca_mean_[:, None] * ica.pre_whitener_)

    # Step 3, in the targeted mode.

    def clean(self, segment: Segment) -> list[str]:
        """Clean one segment in place. Return the kinds whose own removers acted.

        First, what has a timing of its own is subtracted: line noise as sinusoids, and
        the heartbeat as its average. Then the Wiener filter removes what comes and goes
        from each second and band: the eyes, muscle, movements and pops.
        """
        removed = []
        for name, remove in self.removers.items():
            if remove(segment):
                removed.append(name)
        for estimator in self.estimators:
            segment.remove_transients(estimator)
        while segment.set_aside:
            put_back = segment.set_aside.pop()
            put_back()
        return removed

    @cached_property
    def removers(self) -> dict[str, Remover]:
        """The kinds' own steps. Steady artifacts are first, as they disturb timing."""
        model, proposed = self.model, np.array(self.model.labelling.proposed)
        given = np.where(proposed == self.part.labels, "", self.part.labels)
        labels = Labels(
            topographies=channel_patterns(model.ica),
            filters=channel_filters(model.ica),
            proposed=proposed,
            given=given,
            scales=model.scales[model.fitted],
            sensors=model.fitted_sensors,
            background=slow_amplitudes(model.band_powers, model.info["sfreq"]),
        )
        removers = {}
        for kind in sorted(self.kinds, key=lambda kind: not kind.is_steady):
            if remover := kind.remover(model.findings[kind.name], labels):
                removers[kind.name] = remover
        return removers

    @cached_property
    def estimators(self) -> list[Estimator]:
        """A Wiener filter for each group of sensors that has anything to remove."""
        model, kinds, roles = self.model, self.model.params.kinds, self._roles()
        statistics = Statistics(
            sfreq=model.info["sfreq"],
            scales=model.scales[model.fitted],
            covariance=model.covariance,
            patterns=model.ica.get_components(),
            band_powers=model.band_powers,
            discharges=model.discharges,
        )
        # Eyes that were barely identified are removed in part, so that nothing flips.
        margins = model.labelling.evidence / model.params.min_evidence - 1
        shares = np.where(roles == Role.EYES, np.clip(margins / _SURE, 0, 1), 1)
        components = shares * (np.array(self.part.labels) != BRAIN)
        wanted = Wanted(components, Muscle.name in kinds, BURST in kinds)
        estimators, least = [], model.params.min_evidence
        for group in model.fitted_sensors.groups:
            own = covariance_model(group, statistics, roles)
            if own and wanted.needs(own):
                estimators.append(Estimator(own, wanted, least, self.is_live))
        return estimators

    def _roles(self) -> Array:
        """Say how the Wiener filter models each component, wanted or not."""
        detected, labels = self.model.labelling.detected, self.part.labels
        kinds = self.model.params.kinds
        roles = [KINDS[kind].role if kind in KINDS else Role.BRAIN for kind in detected]
        for k in self.part.overruled:
            # The user's word needs no evidence. Muscle is still removed only in bursts.
            is_muscle = labels[k] == Muscle.name and Muscle.name in kinds
            roles[k] = Role.MUSCLE if is_muscle else Role.CERTAIN
        return np.array(roles)

    # Step 4.

    def _choose_interpolation(self, ignored: list[str]) -> None:
        model, names = self.model, np.array(self.model.sensors.names)
        wanted = np.isin(names, self.part.bads) & ~np.isin(names, ignored)
        done, matrix = interpolation(model.sensors, wanted, self.is_good)
        self.interpolated: list[str] = names[done].tolist()
        self.not_interpolated: list[str] = names[wanted & ~done].tolist()
        # An average reference that held a bad channel is taken again, if none is left.
        is_complete = done.any() and (done | self.is_good).all()
        self.rereferencing = rereferencing(model) if is_complete else np.eye(len(names))
        self.interpolation = self.rereferencing @ matrix

    def _reprojection(self, info: mne.Info) -> Array | None:
        """Return the projection of data that have more active projectors than the fit.

        Epochs have, by default. What the fit subtracts has not been through those.
        """
        if not self.model.lacks_projectors_of(info):
            return None
        names = self.model.sensors.names
        is_used = self.is_good | np.isin(names, self.interpolated)
        rows = [info["ch_names"].index(name) for name in np.array(names)[is_used]]
        own = active_projector(mne.pick_info(info, rows, verbose="error"))
        if own is None:
            return None
        projector = np.eye(len(names))
        projector[np.ix_(is_used, is_used)] = own
        return projector

    # All steps together, where no channel has a fault.

    def linear_map(self, info: mne.Info) -> tuple[Array, Array]:
        """Return the matrix of all fixed steps, and (n_channels, 1) to add after it.

        That is the whole of the components mode. In the targeted mode it is what is
        done to a second that holds no artifact.
        """
        model, identity = self.model, np.eye(len(self.is_good))
        matrix, shifts = identity - self.readmission, np.zeros((len(identity), 1))
        if not model.params.is_targeted:
            kept, means = self.fixed_filter
            shown = np.flatnonzero(model.fitted)[~self.is_hidden]
            filtered = kept @ self.prediction @ matrix[model.fitted]
            matrix[shown] = filtered[~self.is_hidden]
            shifts[shown] = means[~self.is_hidden]
        elif (projector := model.projector_for(info)) is not None:
            matrix = matrix @ projector
        last = self.interpolation @ (identity + self.readmission)
        if self.reprojection is not None:
            last = self.reprojection @ last
        return last @ matrix, last @ shifts

    def _missing_triggers(self, info: mne.Info) -> list[Note]:
        """Warn if the data lack an EOG or ECG channel that the targeted mode needs."""
        if not self.model.params.is_targeted:
            return []
        usable = {"", *info["ch_names"]} - {*info["bads"]}
        text = (
            "The data have no good channel {channels}, which times each {event}, so "
            "those are kept. Keep that channel, or fit again without it."
        )
        return [
            Note(
                f"no_{trigger.event}_channel",
                text,
                {"event": trigger.event},
                [trigger.channel],
            )
            for kind in self.kinds
            for trigger in kind.needed_triggers(self.model.findings[kind.name])
            if kind.is_wanted and trigger.channel not in usable
        ]

    def __getstate__(self) -> dict[str, Any]:
        """Let a stream be pickled. A remover may be a closure, and is made again."""
        return {name: value for name, value in vars(self).items() if name != "removers"}
