"""Clean chunks of any length that follow each other with no gap, at a fixed delay."""

import mne
import numpy as np

from ..._core.samples import Array
from ..._core.threads import one_blas_thread
from ..base.history import Timing
from ..plan import Plan
from .online import HopCleaner
from .units import side_channels


class Delay:
    """A queue along the last axis, which returns as many samples as it takes."""

    def __init__(self, waiting: Array) -> None:
        self.waiting = waiting

    def __call__(self, new: Array, n_times: int | None = None) -> Array:
        """Append samples, and return the oldest: as many, or else ``n_times``."""
        n_times = new.shape[-1] if n_times is None else n_times
        joined = np.concatenate([self.waiting, new], axis=-1)
        self.waiting = joined[..., n_times:].copy()
        return joined[..., :n_times]


class _Part:
    """One plan's state, and where its channels lie in a chunk."""

    def __init__(self, plan: Plan, info: mne.Info, timing: Timing) -> None:
        names, side = info["ch_names"], side_channels(plan, info)
        self.picks = np.array([names.index(name) for name in plan.model.sensors.names])
        self.side = [names.index(name) for name in side]
        self.hops = HopCleaner(plan, side, timing)


class ContinuousCleaner:
    """One segment of a stream, from its ``first`` sample on.

    ``factors`` bring each channel to the fit's unit. The output is in the input's.
    """

    def __init__(
        self,
        plans: list[Plan],
        info: mne.Info,
        delay: int,
        factors: Array,
        first: Array,
    ) -> None:
        timing = Timing.within(delay, plans[0].model.info["sfreq"])
        self.names, self.factors = info["ch_names"], factors[:, None]
        self.hop, self.delay = timing.hop, delay
        self.parts = [_Part(plan, info, timing) for plan in plans]
        self.is_other = np.ones(len(self.names), bool)
        self.interpolated = [name for plan in plans for name in plan.interpolated]
        # The output begins with the first sample, so that no filter sees a step.
        first = np.nan_to_num(first, posinf=0, neginf=0)[:, None]
        for part in self.parts:
            part.hops.given[:] = (first * self.factors)[part.picks]
            self.is_other[part.picks] = False
        n_times = timing.hop - 1 + delay - timing.lag
        self.output = Delay(np.tile(first * self.factors, n_times))
        self.flags = Delay(np.ones(n_times, bool))
        self.given = Delay(np.tile(first, delay))
        self.input = first[:, :0]  # which waits for a whole hop

    def __call__(self, chunk: Array) -> tuple[Array, Array]:
        """Return the samples of ``delay`` earlier, and flag the unrepaired ones."""
        waiting = np.hstack([self.input, chunk])
        stop = waiting.shape[1] // self.hop * self.hop
        self.input = waiting[:, stop:].copy()
        blocks, flags = [chunk[:, :0]], [np.zeros(0, bool)]
        if stop:
            with one_blas_thread():
                for start in range(0, stop, self.hop):
                    block, own = self._clean(waiting[:, start : start + self.hop])
                    blocks.append(block)
                    flags.append(own)
        n_times, given = chunk.shape[1], self.given(chunk)
        output = self.output(np.hstack(blocks), n_times)
        # Converting there and back would round the values that are not cleaned.
        is_kept = self.is_other[:, None] | (output == given * self.factors)
        output = np.where(is_kept, given, output / self.factors)
        return output, self.flags(np.hstack(flags), n_times)

    def finish(self) -> tuple[Array, Array]:
        """Return the samples that are still within the delay, as nothing follows."""
        return self(np.full((len(self.names), self.delay), np.nan))

    def _clean(self, block: Array) -> tuple[Array, Array]:
        block = block * self.factors
        unrepaired, self.interpolated = np.zeros(block.shape[1], bool), []
        for part in self.parts:
            own, flags, interpolated = part.hops(block[part.picks], block[part.side])
            block[part.picks] = own
            unrepaired |= flags
            self.interpolated += [self.names[k] for k in part.picks[interpolated]]
        return block, unrepaired
