"""Check a stream's first seconds against the fit, as a recording is checked."""

import mne
import numpy as np

from ..._core.samples import Array
from ..matching import check_like_the_fit
from ..model import Model
from .online import HUGE

_SECONDS = 2.0  # of samples that have values


class OpeningCheck:
    """Collects the model's channels, until they show their unit and reference."""

    def __init__(self, model: Model, bads: list[str], stream_bads: list[str]) -> None:
        self.model, self.bads = model, [*bads, *stream_bads]
        self.info = mne.create_info(model.info["ch_names"], model.info["sfreq"], "misc")
        self.info["bads"] = [x for x in stream_bads if x in self.info["ch_names"]]
        self.blocks: list[Array] = []
        self.n_missing = round(_SECONDS * model.info["sfreq"])

    @property
    def is_done(self) -> bool:
        """Whether it has had enough samples, and so takes no more."""
        return self.n_missing <= 0

    def __call__(self, block: Array) -> list[str]:
        """Take (n_channels, n_times). Return any warning, once there are enough."""
        is_there = np.abs(block) < HUGE * self.model.scales[:, None]
        is_whole = is_there[is_there.any(axis=1)].all(axis=0)
        block = np.where(is_there, block, np.nan)[:, is_whole]
        if np.nan_to_num(block).any():
            self.blocks.append(block)
            self.n_missing -= block.shape[1]
        if not self.is_done:
            return []
        data, self.blocks = np.hstack(self.blocks), []
        absent = np.array(self.info["ch_names"])[np.isnan(data).any(axis=1)].tolist()
        raw = mne.io.RawArray(np.nan_to_num(data), self.info, verbose="error")
        picks, whole = np.arange(len(data)), [(0, data.shape[1])]
        try:
            check_like_the_fit(self.model, raw, picks, whole, self.bads + absent)
        except ValueError as error:  # which would end the acquisition
            return [
                f"The stream does not suit the cleaner, so artifacts can stay. {error}"
            ]
        return []
