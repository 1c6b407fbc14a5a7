"""Measure once and judge: all that a repair needs to know."""

from dataclasses import dataclass

import mne
import numpy as np
from mne.utils import logger

from .._checks.data import check_size
from .._checks.result import Doubt
from .._core.samples import Array
from .._ica.channels import fitted_channels
from .._ica.estimator import RobustICA, fit_prepared
from .._ica.filtering import HIGH_PASS
from .._ica.mne_private import record_high_pass
from .detect.bad_segments import disturbed_columns
from .detect.components import Evidence, gather
from .detect.judge import Verdicts, judge
from .preprocess import MORE_DATA, Prepared
from .recording import Inst


@dataclass(frozen=True)
class Analysis:
    """A decomposition of the calm seconds, and what its components are."""

    ica: RobustICA
    left_out: Array  # flags for the columns of the working copy
    verdicts: Verdicts
    events: dict[str, Array]  # the columns of the blinks, and of the heartbeats
    doubts: list[Doubt]


def analyse(
    ica: RobustICA, inst: Inst, prepared: Prepared
) -> tuple[Analysis, Evidence]:
    """Fit and judge. The evidence is apart, as it is large and is soon done with."""
    recording, left_out = prepared.recording, prepared.gross | prepared.flat
    left_out |= disturbed_columns(recording.without(left_out))
    check_size(len(recording.data), int(np.sum(~left_out)), MORE_DATA)
    if left_out.any():
        seconds = left_out.sum() / recording.sfreq
        logger.info(f"Leaving {seconds:.1f} disturbed or flat seconds out of the fit")
    calm = recording.without(left_out)
    info = fitted_channels(inst.info, prepared.picks)[1]
    record_high_pass(info, HIGH_PASS)
    doubts = fit_prepared(ica, calm, info, inst)
    epoch_length = len(inst.times) if isinstance(inst, mne.BaseEpochs) else 0
    evidence = gather(ica, prepared.layout, calm, prepared.side, epoch_length)
    verdicts = judge(evidence)
    events = {
        kind: calm.columns[verdicts.findings[kind].events] for kind in ("eog", "ecg")
    }
    return Analysis(ica, left_out, verdicts, events, doubts), evidence
