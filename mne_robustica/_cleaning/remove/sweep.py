"""Run the estimator over a recording in place, a few frames at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._core.samples import Array
from ..recording import Inst, Spans, view
from .estimate import Estimate, Estimator
from .stft import Framing, drift, mirrored

_VALUES = 2**17  # in the largest array of a block of frames
_SHORTEST = 0.1  # seconds; a shorter stretch holds no evidence
_BLINK = 0.4, 0.8  # seconds before and after its peak, with an amplifier's undershoot
_TOO_MUCH_LOST = 0.5  # of the dimensions


@dataclass(frozen=True)
class Account:
    """What was done to one kind of sensor. Flags are for the recording's samples."""

    touched: dict[str, Array]
    pops: dict[int, Spans]  # by row
    gutted: Array
    operators: dict[float, Array]  # by band: what went of any signal, on average


def sweep(
    estimator: Estimator,
    inst: Inst,
    picks: Array,
    scales: Array,
    stretches: Spans,
    blinks: Array,
    disturbed: Array,
) -> Account:
    """Subtract the artifacts. ``blinks`` are samples, and ``disturbed`` flags them."""
    sfreq, basis = inst.info["sfreq"], estimator.scene.basis
    framing = Framing(sfreq)
    touched = {kind: np.zeros_like(disturbed) for kind in ("eog", "muscle", "burst")}
    sums = {band.low: np.zeros((basis.shape[1],) * 2) for band in estimator.scene.bands}
    account, n_frames = Account(touched, {}, np.zeros_like(disturbed), sums), 0
    for start, stop in stretches:
        if stop - start < _SHORTEST * sfreq:
            continue
        data, own = (
            view(inst, (start, stop)),
            blinks[(blinks >= start) & (blinks < stop)] - start,
        )
        avoid = (
            _with_blinks(disturbed[start:stop], own, sfreq)
            if estimator.drifts
            else None
        )
        has_blink = np.zeros(framing.count(stop - start) + 1, bool)
        has_blink[own // framing.hop] = has_blink[own // framing.hop + 1] = True
        waiting: list[tuple[int, Array]] = []
        for frames, spectra in _blocks(data, picks, basis.T / scales, avoid, framing):
            # A block is subtracted only once none that is still to be read overlaps it.
            if len(waiting) > 1:
                _subtract(data, picks, *waiting.pop(0))
            estimate = estimator(spectra, has_blink[frames])
            artifacts = (scales[:, None] * basis) @ framing.signal(estimate.spectra)
            waiting.append(((frames.start - 1) * framing.hop, artifacts))
            centres = start + framing.hop * np.arange(frames.start, frames.stop)
            spans = np.clip(centres[:, None] + [-framing.hop, framing.hop], start, stop)
            _record(account, estimate, spans)
            n_frames += len(spectra)
        for block in waiting:
            _subtract(data, picks, *block)
    for low, total in sums.items():
        sums[low] = basis @ total @ basis.T / max(n_frames, 1)
    return account


def _blocks(
    data: Array, picks: Array, to_basis: Array, avoid: Array | None, framing: Framing
) -> Iterator[tuple[slice, Array]]:
    n_times, hop = data.shape[1], framing.hop
    slow = None if avoid is None else drift(data, picks, avoid, framing.sfreq)
    step = max(_VALUES // (len(picks) * max(len(to_basis), 2 * hop)), 4)
    for first in range(0, framing.count(n_times), step):
        last = min(first + step, framing.count(n_times))
        samples = mirrored((first - 1) * hop, last * hop, n_times)
        values = data[np.ix_(picks, samples)]
        if slow:
            values -= slow(samples)
        yield (
            slice(first, last),
            framing.spectra((to_basis @ values).astype(np.float32)),
        )


def _with_blinks(flags: Array, blinks: Array, sfreq: float) -> Array:
    flags, (before, after) = flags.copy(), (round(t * sfreq) for t in _BLINK)
    for blink in blinks.tolist():
        flags[max(blink - before, 0) : blink + after] = True
    return flags


def _subtract(data: Array, picks: Array, first: int, artifacts: Array) -> None:
    start, stop = max(first, 0), min(first + artifacts.shape[1], data.shape[1])
    data[picks, start:stop] -= artifacts[:, start - first : stop - first]


def _record(account: Account, estimate: Estimate, spans: Array) -> None:
    flagged = [
        (account.touched[kind], found) for kind, found in estimate.touched.items()
    ]
    for flags, frames in [*flagged, (account.gutted, estimate.lost > _TOO_MUCH_LOST)]:
        for start, stop in spans[frames]:
            flags[start:stop] = True
    for frame, row in np.argwhere(
        estimate.popped & ~estimate.touched["burst"][:, None]
    ):
        start, stop = spans[frame].tolist()
        own = account.pops.setdefault(int(row), [])
        if own and own[-1][1] >= start:
            start = own.pop()[0]
        own.append((start, stop))
    for low, total in estimate.operators.items():
        account.operators[low] += total
