"""Clean a stream whose segments and units become known only as it runs."""

from collections import deque

import mne
import numpy as np

from ..._core.samples import Array
from ..base.history import Timing
from ..plan import Plan
from .continuous import ContinuousCleaner


class SegmentedCleaner:
    """Cleans each segment apart. It keeps the last seconds, to take a decision back."""

    def __init__(
        self, plans: list[Plan], info: mne.Info, delay: int, factors: Array
    ) -> None:
        self.plans, self.info, self.delay, self.factors = plans, info, delay, factors
        self.n_kept = delay + Timing.within(delay, info["sfreq"]).memory
        # The chunks that have an effect on the output. None is the end of a segment.
        self.recent: deque[Array | None] = deque()
        self.n_recent = 0
        self.interpolated = [name for plan in plans for name in plan.interpolated]
        self._forget()

    def __call__(self, chunk: Array) -> tuple[Array, Array]:
        """Return the samples of ``delay`` earlier, and flag the unrepaired ones."""
        if not chunk.shape[1]:
            return chunk.copy(), np.zeros(0, bool)
        self._remember(chunk)
        return self._clean(chunk)

    def cut(self) -> None:
        """End the segment, so that nothing before has an effect on what follows."""
        self.recent.append(None)
        self._finish()

    def join(self) -> None:
        """Take back the last cut."""
        self.recent.reverse()
        for k, chunk in enumerate(self.recent):
            if chunk is None:
                del self.recent[k]
                break
        self.recent.reverse()
        self._replay()

    def convert(self, factors: Array) -> None:
        """Go on as if these factors had brought the channels to the fit's units."""
        self.factors = factors
        self._replay()

    def _forget(self) -> None:
        self.segment: ContinuousCleaner | None = None
        # Of earlier segments. They are due while the new one fills its delay.
        self.rest = np.zeros((self.info["nchan"], 0)), np.zeros(0, bool)

    def _clean(self, chunk: Array) -> tuple[Array, Array]:
        if self.segment is None:
            self.segment = ContinuousCleaner(
                self.plans, self.info, self.delay, self.factors, chunk[:, 0]
            )
        output = self._with_rest(*self.segment(chunk))
        self.interpolated = self.segment.interpolated
        return output

    def _finish(self) -> None:
        if self.segment is not None:
            self.rest, self.segment = self._with_rest(*self.segment.finish()), None

    def _with_rest(self, output: Array, flags: Array) -> tuple[Array, Array]:
        values, own = self.rest
        if n_times := min(len(own), len(flags)):
            output[:, :n_times], flags[:n_times] = values[:, :n_times], own[:n_times]
            self.rest = values[:, n_times:], own[n_times:]
        return output, flags

    def _remember(self, chunk: Array) -> None:
        self.recent.append(chunk[:, -self.n_kept :].copy())
        self.n_recent += min(chunk.shape[1], self.n_kept)
        while (n_over := self.n_recent - self.n_kept) > 0:
            if (oldest := self.recent.popleft()) is not None:
                self.n_recent -= min(oldest.shape[1], n_over)
                if oldest.shape[1] > n_over:
                    self.recent.appendleft(oldest[:, n_over:])

    def _replay(self) -> None:
        self._forget()
        for chunk in self.recent:
            if chunk is None:
                self._finish()
            else:
                self._clean(chunk)
