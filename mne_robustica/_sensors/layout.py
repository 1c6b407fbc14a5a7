"""The channels to clean, as differences between electrodes at known positions."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np

from .._core.samples import Array
from .positions import (
    directions,
    electrode_names,
    misplaced,
    standard_positions,
    stated_positions,
)
from .roles import typed_roles

# In head radii from its middle: 32 mm to each side, behind and below the nasion.
EYES = np.array([[-0.32, 0.66, -0.58], [0.32, 0.66, -0.58]])
_OCCIPUT = np.array([0.0, -1.0, 0.0])
_OCCIPITAL = 45.0  # degrees from the occiput


@dataclass(frozen=True)
class Layout:
    """Each channel is one site, less a second if it is bipolar.

    What is not known is NaN. Every comparison with it is false, so that an unknown
    site is neither near to the eyes nor far from them.
    """

    names: list[str]
    types: Array
    roles: Array
    derivation: Array  # channels × sites, of +1 and -1
    sites: Array  # a unit vector from the middle of the head for each site

    @cached_property
    def directions(self) -> Array:
        """The direction of each channel's first site."""
        return self.sites[self.derivation.argmax(axis=1)]

    @cached_property
    def positioned(self) -> Array:
        """Flag the channels whose sites are known."""
        return np.abs(self.derivation) @ np.isnan(self.sites[:, 0]) == 0

    @property
    def scalp(self) -> Array:
        """Flag the sensors outside the skull, MEG included."""
        return self.roles == "scalp"

    @property
    def eeg(self) -> Array:
        """Flag the potentials on the scalp."""
        return self.scalp & (self.types == "eeg")

    @property
    def referential(self) -> Array:
        """Flag the channels that are one site against the common reference."""
        return self.derivation.sum(axis=1) == 1

    @property
    def has_neutral_average(self) -> bool:
        """Whether the EEG has enough referential channels for an average reference."""
        return bool(np.sum(self.eeg & self.referential) >= 16)

    @cached_property
    def from_eyes(self) -> Array:
        """Each site's angle to the nearer eye, in degrees."""
        return _degrees((self.sites @ EYES.T).max(axis=1) / np.linalg.norm(EYES[0]))

    @property
    def occipital(self) -> Array:
        """Flag the channels with a site at the back of the head."""
        angles = _degrees(self.sites @ _OCCIPUT)
        nearest = np.nanmin(angles, initial=90.0)
        return self.touching(angles < min(nearest + 20, _OCCIPITAL))

    def touching(self, sites: Array) -> Array:
        """Flag the channels that use any of some flagged sites."""
        return np.asarray(self.derivation[:, sites].any(axis=1))


def describe(info: mne.Info, picks: Array, misnamed: Collection[str] = ()) -> Layout:
    """Tell where some channels lie. A stated position wins, if it is near the name's.

    The ``misnamed`` get no site.
    """
    types, roles = np.array(info.get_channel_types())[picks], typed_roles(info)[picks]
    stated, named = stated_positions(info)[picks], electrode_names(info)
    stated[(roles != "scalp") | misplaced(info)[picks]] = np.nan
    is_meg = np.isin(types, ("mag", "grad"))
    for group in (is_meg, ~is_meg):
        stated[group] = directions(stated[group])

    standard = dict(
        zip(
            standard_positions(),
            directions(np.array(list(standard_positions().values()))),
            strict=True,
        )
    )
    sites: dict[str | int, Array] = {}
    terms = []
    for row, pick in enumerate(picks):
        pair = named[pick] if len(set(named[pick])) == len(named[pick]) else []
        # Only the channels of a chain share sites: two named Fp1 may differ.
        keys: list[str | int] = [*pair] if len(pair) == 2 else [row]
        if info["ch_names"][pick] in misnamed:
            keys = [f"{row} {key}" for key in keys]
            stated[row], pair = np.nan, [""] * len(pair)
        for sign, key, name in zip((1, -1), keys, pair or [""], strict=False):
            is_stated = len(keys) == 1 and np.isfinite(stated[row]).all()
            position = (
                stated[row] if is_stated else standard.get(name, np.full(3, np.nan))
            )
            sites.setdefault(key, position)
            terms.append((row, key, sign))
    columns = {key: column for column, key in enumerate(sites)}
    derivation = np.zeros((len(picks), len(sites)))
    for row, key, sign in terms:
        derivation[row, columns[key]] = sign
    names = [info["ch_names"][pick] for pick in picks]
    return Layout(names, types, roles, derivation, np.array(list(sites.values())))


def projection_vectors(info: mne.Info, names: list[str]) -> Array:
    """Return those of the active projectors at some channels, as columns."""
    vectors = []
    for projection in info["projs"]:
        data = projection["data"]
        for row in data["data"] if projection["active"] else ():
            weights = dict(zip(data["col_names"], row, strict=True))
            vectors.append([weights.get(name, 0.0) for name in names])
    return np.reshape(vectors, (len(vectors), len(names))).T.astype(float)


def _degrees(cosines: Array) -> Array:
    return np.degrees(np.arccos(np.clip(cosines, -1, 1)))
