"""Follow a P wave that returns at a sinus rate, under noise and between any beats.

In heart block the P waves keep no fixed delay to the beats, and noise may hide each
single one. But they keep their shape and their pace. So a matched filter and the
steadiest train of its peaks are fitted in turn, the latter by dynamic programming.
Fibrillation gives a train too, which does not stand out from the waves in between.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, stats

from .._core.samples import Array
from .._core.whitening import whitener
from .filters import filtered, frequencies, high_pass, low_pass
from .p_waves import P_DURATION, QRS_BLANKING, RIDGE
from .qrs import Beats

PP_INTERVALS = np.geomspace(0.48, 1.5, 20)  # seconds: 125 to 40 a minute
_RATE = 66.0  # Hz: enough for waves that are low-passed at 25 Hz
_JITTER = 0.04  # the share by which one PP interval usually strays
_NOISE_WINDOW = 1.5  # seconds over which the noise counts as steady
_P_ONSETS = (0.2, 0.55)  # seconds before the middle of a conducted beat
_MIN_VISIBLE = 0.7  # the share of a wave that must lie outside the QRS complexes
_MAX_MATCH = 3.0  # standard deviations: no one burst may draw the train to itself
_CHANCE_MATCH = 0.5  # standard deviations that a wave of a train gains in pure noise
_MIN_WAVES = 6
_ROUNDS = 3


class PTrain(NamedTuple):
    """The best train of waves of one shape."""

    interval: float  # seconds
    n_waves: int  # of those that no beat hides
    prominence: float  # their usual match, over the 90th percentile between them


def find_p_train(leads: Array, sfreq: float, beats: Beats) -> PTrain | None:
    """Search leads of shape (n_leads, n_times), whose QRS and T waves are gone."""
    rr = np.diff(beats.times)
    # Each beat needs a P wave of its own, so the short RR intervals bound the cycle.
    cycles = PP_INTERVALS[: np.searchsorted(PP_INTERVALS, 1.1 * np.percentile(rr, 25))]
    if not len(cycles):
        return None
    step = round(sfreq / _RATE)
    rate, freqs = sfreq / step, frequencies(leads.shape[1], sfreq)
    leads = filtered(leads, high_pass(freqs, 2.5) * low_pass(freqs, 12.0, 25.0))
    leads, width = leads[:, ::step], round(P_DURATION * rate)
    visible = beats.distance(np.arange(leads.shape[1]) / rate) > QRS_BLANKING
    snippets = sliding_window_view(_equalised(leads, visible, rate), width, axis=1)
    snippets = snippets.swapaxes(0, 1).reshape(snippets.shape[1], -1)

    # The PR interval is steadiest after a pause, so the first guess comes from there.
    after_pause = beats.times[1:][rr >= np.percentile(rr, 65)]
    onsets = (after_pause[:, None] - np.arange(*_P_ONSETS, 1 / rate)) * rate
    guesses = snippets.take(onsets.round().astype(int), axis=0, mode="clip").sum(axis=0)
    template = guesses[np.linalg.norm(guesses, axis=1).argmax()]
    for _ in range(_ROUNDS):
        train = _steadiest_train(snippets @ template, cycles * rate)
        template = snippets[train].sum(axis=0)

    in_view = sliding_window_view(visible, width).mean(axis=1) > _MIN_VISIBLE
    waves = snippets[train[in_view[train]]]
    distance = np.abs(np.arange(len(snippets))[:, None] - train).min(axis=1)
    between = snippets[in_view & (distance > 0.75 * width)]
    if len(waves) < _MIN_WAVES or len(between) < width:
        return None
    others = _normalised(template - waves)  # no wave may vouch for itself
    match = stats.trim_mean(np.sum(waves * others, axis=1), 0.15)
    background = max(np.percentile(between @ _normalised(template), 90), 1e-30)
    return PTrain(np.diff(train).mean() / rate, len(waves), float(match / background))


def _normalised(waves: Array) -> Array:
    return np.asarray(waves / (np.linalg.norm(waves, axis=-1, keepdims=True) + 1e-30))


def _equalised(leads: Array, visible: Array, rate: float) -> Array:
    """Blank the beats, and make the noise as strong at all times and in every mix."""
    leads, length = leads * visible, round(_NOISE_WINDOW * rate)
    share = ndimage.uniform_filter1d(visible.astype(float), length).clip(0.1)
    power = ndimage.uniform_filter1d(np.mean(leads**2, axis=0), length) / share
    leads = leads / np.sqrt(power.clip(1e-30))
    covariance = leads @ leads.T / visible.sum()
    return np.asarray(whitener(covariance + RIDGE * np.eye(len(leads))) @ leads)


def _steadiest_train(matches: Array, cycles: Array) -> Array:
    """Return the samples that match best in sum, at about one of these cycles."""
    matches = np.minimum(matches / (matches.std() + 1e-30), _MAX_MATCH) - _CHANCE_MATCH
    strays = 1 + _JITTER * np.linspace(-2.5, 2.5, 11)
    lags = np.round(np.outer(cycles, strays)).astype(int)
    costs = ((lags / cycles[:, None] - 1) / _JITTER) ** 2 / 2
    # The best sum of a train that ends at each sample, for each cycle.
    first, block, columns = lags.max(), lags.min(), np.arange(len(cycles))[:, None]
    totals = np.zeros((first + len(matches), len(cycles)))
    for start in range(first, len(totals), block):  # no train has two waves in a block
        times = np.arange(start, min(start + block, len(totals)))
        earlier = totals[times[:, None, None] - lags, columns] - costs
        totals[times] = earlier.max(axis=2) + matches[times - first, None]
    is_last = np.arange(len(totals))[:, None] >= len(totals) - cycles
    # Chance moves a sum by the root of its number of waves.
    scores = np.where(is_last, totals * np.sqrt(cycles), -np.inf)
    time, k = divmod(int(scores.argmax()), len(cycles))
    train = []
    while time >= first:
        train.append(time - first)
        time -= lags[k, np.argmax(totals[time - lags[k], k] - costs[k])]
    return np.array(train[::-1])
