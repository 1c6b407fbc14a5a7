"""Judge whether a pattern comes from the eyes, in any reference or derivation."""

from dataclasses import dataclass

import numpy as np

from ..._core.samples import Array
from ..._sensors.layout import Layout

# Angles from the nearer eye. Fp1 lies at about 17°, F7 at 35°, F3 at 50°, C3 at 85°.
_FRONTAL = 65.0  # a montage with no site this near cannot tell eyes by their place
_NEAR, _BESIDE, _BEYOND = 12.0, 24.0, 26.0  # past the nearest site
_OUT_OF_REACH = 75.0  # blinks are down to a tenth here
_MEG_REACH = 1.7  # a field spreads further than a potential
_MIDLINE = 0.1  # half its width, as a share of the head's radius
_FACE = -0.42  # below this height, beside the eyes, a blink changes its sign


@dataclass(frozen=True)
class Forehead:
    """The sites of the one kind of sensor that shows the eyes best."""

    layout: Layout
    channels: Array
    angles: Array  # of each site from the eyes; NaN for other sensors' sites
    reach: float

    @property
    def is_field(self) -> bool:
        """Whether the sensors are MEG's, whose signs depend on their orientation."""
        return self.reach != 1

    @property
    def has_crown(self) -> bool:
        """Whether any site is far enough from the eyes to show how a pattern fades."""
        return bool((self.angles > np.nanmin(self.angles) + self.reach * _BEYOND).any())

    def within(self, degrees: float) -> Array:
        """Flag the sites that are at most so much further than the nearest."""
        return self.angles <= np.nanmin(self.angles) + self.reach * degrees

    @property
    def beside_eyes(self) -> Array:
        """Flag the channels around the eyes."""
        return self.layout.touching(self.within(_BESIDE))

    def values(self, patterns: Array) -> Array:
        """Give patterns at the sites, relative to the sites that eyes do not reach."""
        if self.is_field:
            values = np.abs(self.layout.derivation.T @ patterns)
        else:
            far = self.angles > max(_OUT_OF_REACH, np.nanmin(self.angles) + _BEYOND)
            values = self.layout.at_sites(patterns, self.channels, far)
        return np.where(np.isnan(self.angles)[:, None], 0, values)

    def frontality(self, patterns: Array) -> Array:
        """Give each pattern's peak around the eyes, as a share of its peak anywhere."""
        strength = np.abs(self.values(patterns))
        elsewhere = np.abs(patterns[~self.channels]).max(axis=0, initial=0) / 3
        peak = np.maximum(strength.max(axis=0), elsewhere)
        return strength[self.within(_BESIDE)].max(axis=0) / np.maximum(peak, 1e-30)

    def falloff(self, pattern: Array) -> float:
        """Give a pattern's peak far from the eyes, as a share of that at the eyes."""
        strength = np.abs(self.values(pattern[:, None])[:, 0])
        far = np.sort(strength[~self.within(_BEYOND) & ~np.isnan(self.angles)])
        # A dense cap always has a site right at the border, which must not decide.
        beyond = far[-1 - len(far) // 12 :].mean() if len(far) else 0.0
        return float(beyond / max(strength[self.within(_NEAR)].max(), 1e-30))

    def is_two_sided(self, pattern: Array, least: float) -> bool:
        """Tell whether both eyes have a pattern, even if one electrode has failed."""
        near = self.within(_NEAR)
        inner = self.balance(pattern, near)
        outer = self.balance(pattern, self.within(_BESIDE) & ~near)
        return bool(not inner < least or outer >= least)

    def balance(self, pattern: Array, sites: Array | None = None) -> float:
        """Give the weaker eye's peak over the stronger's, signed. NaN for one side."""
        values = self.values(pattern[:, None])[:, 0]
        near = self.within(_BESIDE) if sites is None else sites
        sideways = self.layout.sites[:, 0]
        sides = [values[near & (sign * sideways > _MIDLINE)] for sign in (-1, 1)]
        if not all(map(len, sides)):
            return np.nan
        weak, strong = sorted((side[np.abs(side).argmax()] for side in sides), key=abs)
        return float(weak / strong) if strong else 0.0


def find_forehead(layout: Layout) -> Forehead | None:
    """Take the EEG if it has a site near the eyes, or else the MEG."""
    for kind, reach in (
        ("eeg", 1),
        ("csd", 1),
        ("mag", _MEG_REACH),
        ("grad", _MEG_REACH),
    ):
        channels = layout.scalp & layout.placed & (layout.types == kind)
        used = layout.derivation[channels].any(axis=0)
        on_face = (layout.sites[:, 2] < _FACE) & (layout.from_eyes < _FRONTAL)
        angles = np.where(used & ~on_face, layout.from_eyes, np.nan)
        # With unplaced channels in the majority, the nearest may well be among them.
        is_known = channels.sum() > (layout.types == kind).sum() / 2
        if (angles < (_FRONTAL if is_known else _BESIDE)).any():
            return Forehead(layout, channels, angles, reach)
    return None
