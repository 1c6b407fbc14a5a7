"""Add known dipoles to a recording, and find them again with MNE's inverse methods."""

from collections.abc import Callable
from typing import NamedTuple

import mne
import numpy as np
from scipy import signal

SPACING = 5.0  # millimetres between the places that are tried
_DEPTHS = 0.55, 0.8  # of the head's radius, from its middle: the cortex
_BELOW = 0.02  # metres under the middle of the head, to which places are tried
_HALF_WIDTH = 0.05  # seconds from a response's peak to its end
_PEAK = -0.02, 0.02  # seconds that are averaged
_BASELINE = -0.3, -0.1
_SILENT = 1e-4  # of a place's strongest orientation, as the radial one is in MEG


class Head(NamedTuple):
    """A spherical conductor, and the lead fields of a grid within it."""

    sphere: mne.bem.ConductorModel
    forward: mne.Forward

    @classmethod
    def of(cls, info: mne.Info, spacing: float = SPACING) -> "Head":
        """Fit the sphere to the electrodes, or to the points on the head."""
        sphere = mne.make_sphere_model("auto", "auto", info)
        grid = mne.setup_volume_source_space(pos=spacing, sphere=sphere, mindist=1)[0]
        places = grid["rr"][grid["vertno"]]
        places = places[places[:, 2] > sphere["r0"][2] - _BELOW]
        upward = np.tile([0.0, 0.0, 1.0], (len(places), 1))
        space = mne.setup_volume_source_space(pos={"rr": places, "nn": upward})
        return cls(sphere, mne.make_forward_solution(info, None, space, sphere))


class Planted(NamedTuple):
    """A recording in which each event's code has a response from one dipole."""

    raw: mne.io.BaseRaw
    events: np.ndarray
    places: np.ndarray  # (n_dipoles, 3), in metres


def plant(
    raw: mne.io.BaseRaw,
    head: Head,
    counts: tuple[int, int],
    moment: float,
    rng: np.random.Generator,
) -> Planted:
    """Add so many dipoles and trials of each, at random times, with a moment in Am.

    EEG gets them against infinity, so give it a reference afterwards.
    """
    (n_dipoles, n_trials), forward, sfreq = counts, head.forward, raw.info["sfreq"]
    places = forward["source_rr"]
    depths = np.linalg.norm(places - head.sphere["r0"], axis=1) / head.sphere.radius
    is_cortex = (depths > _DEPTHS[0]) & (depths < _DEPTHS[1])
    is_cortex &= places[:, 2] > head.sphere["r0"][2]
    chosen = rng.choice(np.flatnonzero(is_cortex), n_dipoles, replace=False)
    gains = forward["sol"]["data"].reshape(forward["nchan"], -1, 3)[:, chosen]
    moments = rng.normal(size=(n_dipoles, 3))
    moments *= moment / np.linalg.norm(moments, axis=1, keepdims=True)

    samples = np.arange(round(sfreq), raw.n_times - round(sfreq))
    samples = np.sort(rng.choice(samples, n_dipoles * n_trials, replace=False))
    codes = rng.permutation(np.repeat(np.arange(n_dipoles), n_trials))
    pulses = np.zeros((n_dipoles, raw.n_times))
    pulses[codes, samples] = 1
    wave = np.hanning(2 * round(_HALF_WIDTH * sfreq) + 1)
    courses = signal.oaconvolve(pulses, wave[None], "same", axes=1)
    courses -= courses.mean(axis=1, keepdims=True)
    raw, names = raw.copy(), forward["sol"]["row_names"]
    raw[names] = raw.get_data(names) + np.sum(gains * moments, axis=2) @ courses
    events = np.column_stack([samples + raw.first_samp, 0 * codes, codes + 1])
    return Planted(raw, events, places[chosen])


class Responses(NamedTuple):
    """What an inverse method needs of a recording."""

    peaks: mne.Evoked  # a sample for each dipole
    noise: mne.Covariance
    active: mne.Covariance
    rank: dict[str, int] | None  # None leaves each method its default

    @classmethod
    def of(
        cls, raw: mne.io.BaseRaw, events: np.ndarray, rank: dict[str, int] | None
    ) -> "Responses":
        """Average every trial, so that all cleanings are judged on the same ones."""
        epochs = mne.Epochs(
            raw,
            events,
            tmin=_BASELINE[0],
            tmax=_HALF_WIDTH,
            baseline=None,
            reject_by_annotation=False,
            preload=True,
        )
        values = epochs.get_data(tmin=_PEAK[0], tmax=_PEAK[1]).mean(axis=2)
        codes = epochs.events[:, 2]
        peaks = [values[codes == code].mean(axis=0) for code in np.unique(codes)]
        noise, active = (
            mne.compute_covariance(epochs, tmin=tmin, tmax=tmax, rank=rank)
            for tmin, tmax in (_BASELINE, (-_HALF_WIDTH, _HALF_WIDTH))
        )
        n_trials = len(codes) // len(peaks)
        evoked = mne.EvokedArray(np.transpose(peaks), epochs.info, nave=n_trials)
        return cls(evoked.pick("data"), noise, active, rank)


def scan(responses: Responses, forward: mne.Forward) -> np.ndarray:
    """Find where one dipole of any orientation explains most of each whitened peak."""
    peaks = responses.peaks
    whitener, names = mne.cov.compute_whitener(
        responses.noise, peaks.info, rank=responses.rank, pca=True
    )
    rows = [forward["sol"]["row_names"].index(name) for name in names]
    gains = (whitener @ forward["sol"]["data"][rows]).reshape(len(whitener), -1, 3)
    gains = gains.transpose(1, 2, 0)
    powers, axes = np.linalg.eigh(gains @ gains.swapaxes(1, 2))
    powers = np.where(powers > _SILENT**2 * powers[:, -1:], powers, np.inf)
    products = axes.swapaxes(1, 2) @ (gains @ (whitener @ peaks.get_data(names)))
    explained = np.sum(products**2 / powers[:, :, None], axis=1)
    return forward["source_rr"][explained.argmax(axis=0)]


def lcmv(responses: Responses, forward: mne.Forward) -> np.ndarray:
    """Find the peaks of one beamformer for all conditions."""
    filters = mne.beamformer.make_lcmv(
        responses.peaks.info,
        forward,
        responses.active,
        noise_cov=responses.noise,
        rank=responses.rank or "info",
        reduce_rank="meg" in responses.peaks,
    )
    return _peaks(mne.beamformer.apply_lcmv(responses.peaks, filters), forward)


def sloreta(responses: Responses, forward: mne.Forward) -> np.ndarray:
    """Find the peaks of sLORETA."""
    peaks = responses.peaks
    inverse = mne.minimum_norm.make_inverse_operator(
        peaks.info, forward, responses.noise, depth=None, rank=responses.rank
    )
    estimate = mne.minimum_norm.apply_inverse(peaks, inverse, method="sLORETA")
    return _peaks(estimate, forward)


def fit_dipoles(responses: Responses, head: Head) -> np.ndarray:
    """Find them with ``mne.fit_dipole``, which computes lead fields of its own."""
    dipoles, _ = mne.fit_dipole(
        responses.peaks, responses.noise, head.sphere, rank=responses.rank, min_dist=1
    )
    return dipoles.pos


def millimetres(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Measure the distance of each pair of rows, less the rounding of the grid."""
    return np.round(1e3 * np.linalg.norm(first - second, axis=1), 3)


def _peaks(estimate: mne.VolSourceEstimate, forward: mne.Forward) -> np.ndarray:
    return forward["source_rr"][np.abs(estimate.data).argmax(axis=0)]


METHODS: dict[str, Callable[[Responses, mne.Forward], np.ndarray]] = {
    "Dipole scan": scan,
    "LCMV": lcmv,
    "sLORETA": sloreta,
}
