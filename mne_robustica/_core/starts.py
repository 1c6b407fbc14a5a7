"""Where the searches start.

On white data the starts are eigenvectors of a weighted scatter. They turn with the
data, so the result does not depend on the order of the channels.
"""

from collections.abc import Callable

import numpy as np

from .deflation import Remainder, unit
from .samples import LONG, Array, as_real, chunks, mix

_JITTER = 0.3
_USED_UP = 1e-12
_CLEAR_SPREAD = 2  # times what chance gives


def peaked_axes(x: Remainder) -> Array:
    """Return the eigenvectors of E{‖x‖·xxᴴ} as columns, the most super-Gaussian first.

    Independent sources that differ in kurtosis lie along them. The weight ‖x‖, where
    the classic choice is ‖x‖², keeps a few large samples from deciding all of them.
    """
    return _weighted_axes(x, lambda power: np.sqrt(np.sqrt(power)))


def flat_axes(x: Remainder) -> Array:
    """Return starts for sub-Gaussian sources as columns, the flattest first.

    Among bursting sources, a steady one stands out where all the others are quiet.
    """
    usual = float(np.mean(_power(chunks(x.data)[0]))) or 1.0
    axes = _weighted_axes(x, lambda power: 1 / (power / usual + 0.25))
    fourth = sum(
        (np.abs(mix(axes.conj().T, p)) ** 4).sum(axis=1) for p in chunks(x.data)
    )
    return axes[:, np.argsort(fourth)]


def slow_axes(data: Array) -> Array | None:
    """Return the eigenvectors of E{Δx·Δxᵀ} as columns, the slowest first.

    Independent sources that differ in their spectra lie along them, even the nearly
    Gaussian ones that ``peaked_axes`` leaves to chance. Where the spectra of the white
    data are alike, there are no such axes.
    """
    n, n_times = data.shape
    scatter = np.zeros((n, n))
    for part in chunks(data) if data.size >= LONG else [data]:
        steps = np.diff(part)
        scatter += steps @ steps.T
    powers, axes = np.linalg.eigh(scatter / n_times)
    by_chance = powers.mean() * np.sqrt(n / (2 * n_times))  # for independent samples
    return axes if powers.std() > _CLEAR_SPREAD * by_chance else None


def _power(part: Array) -> Array:
    return np.einsum("it,it->t", part, part.conj()).real


def _weighted_axes(x: Remainder, gain: Callable[[Array], Array]) -> Array:
    scatter = np.zeros((x.size, x.size), x.covariance.dtype)
    for part in chunks(x.data):
        part = part * gain(_power(part))
        if x.mirrored:
            part = as_real(part)
        scatter += part @ part.conj().T
    return np.linalg.eigh(scatter)[1][:, ::-1]


class Starts:
    """The starts not yet used, which follow the data through deflation."""

    def __init__(
        self, x: Remainder, given: Array, white: bool, rng: np.random.Generator | None
    ) -> None:
        self.x, self.white, self.rng = x, white, rng
        self.given = given / np.maximum(np.linalg.norm(given, axis=0), 1e-300)
        self.pools: dict[bool, Array] = {}  # by whether they are for flat sources
        self.last_kurtosis = 0.0

    def take(self, sign: int) -> tuple[Array, int]:
        """Return the next start, and the sign to search for from there."""
        if self.given.size:
            w, self.given = self.given[:, 0], self.given[:, 1:]
            if np.vdot(w, w).real > _USED_UP:
                return w, sign
        flat, k = sign < 0, 0
        axes = self._pool(flat)
        # No sub-Gaussian source can compete while the kurtoses are above 2.
        if self.white and not sign and self.last_kurtosis < 2:
            low = self.x.kurtosis(_usable(axes[:, -1]))
            # Among flat sources, a slight peak is only a few lucky samples.
            if low < 0 and self.x.kurtosis(_usable(axes[:, 0])) < -2 * low:
                k, sign = -1, -1
        w, self.pools[flat] = _usable(axes[:, k]), axes[:, :-1] if k else axes[:, 1:]
        return self._perturbed(w).astype(self.x.covariance.dtype), sign

    def take_all(self, slow: Array | None) -> Array:
        """Return a start for every source, as the rows of an orthogonal matrix."""
        axes = (self._pool(flat=False) if slow is None else slow).T
        if self.rng is None and not self.given.size:
            return axes
        rows = [*self.given.T, *map(self._perturbed, axes)]
        return np.linalg.qr(np.transpose(rows[: len(axes)]))[0].T

    def deflate(self, axes: Array, kurtosis: float) -> None:
        """Go over to the coordinates that are left after a source."""
        change, self.last_kurtosis = axes.conj().T, kurtosis
        self.given = change.dot(self.given)
        self.pools = {flat: change.dot(pool) for flat, pool in self.pools.items()}
        if self.x.is_compact:  # the moment when new starts cost least
            self.pools.clear()

    def _perturbed(self, w: Array) -> Array:
        if self.rng is None:
            return w
        return w + _JITTER * unit(self.rng.standard_normal(len(w)))

    def _pool(self, flat: bool) -> Array:
        if flat in self.pools:
            return self.pools[flat]
        if not self.white:  # the principal axes
            return np.eye(self.x.size)[:, :: -1 if flat else 1]
        self.x.compact()
        return flat_axes(self.x) if flat else peaked_axes(self.x)


def _usable(start: Array) -> Array:
    """Replace a start that deflation has used up."""
    return unit(start if np.vdot(start, start).real > _USED_UP else np.ones_like(start))
