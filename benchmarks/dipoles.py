"""How many of a decomposition's maps one dipole explains (Delorme et al., 2012)."""

import mne
import numpy as np

_SPACING = 5.0  # millimetres between the places that are tried
_RESIDUAL = 0.1


class Dipoles:
    """The maps of a dipole of any orientation, all over a spherical brain."""

    def __init__(self, info: mne.Info) -> None:
        head = mne.make_sphere_model("auto", "auto", info)
        grid = mne.setup_volume_source_space(pos=_SPACING, sphere=head, mindist=1)
        gains = mne.make_forward_solution(info, None, grid, head)["sol"]["data"]
        gains = (gains - gains.mean(axis=0)).reshape(len(gains), -1, 3)
        self._planes = np.linalg.qr(gains.swapaxes(0, 1))[0].swapaxes(1, 2)

    def residuals(self, maps: np.ndarray) -> np.ndarray:
        """Compute the share of each column's variance that the best dipole leaves."""
        maps = maps - maps.mean(axis=0)
        explained = np.square(self._planes @ maps).sum(axis=1).max(axis=0)
        return 1 - explained / np.square(maps).sum(axis=0)

    def share(self, maps: np.ndarray) -> float:
        """Compute the share of the columns with a residual variance below 10 %."""
        return float(np.mean(self.residuals(maps) < _RESIDUAL))
