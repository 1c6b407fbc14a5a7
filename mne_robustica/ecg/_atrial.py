"""Atrial activity from a multi-lead ECG."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from mne.utils import logger

from .._checks.options import check_choice
from .._core.samples import Array
from .._ica.estimator import RobustICA
from .._logging import log_level
from .._sensors.leads import standard_lead
from ._bands import resampled
from ._guided import extract_guided
from ._paper import extract_as_published
from ._record import Record, read_record
from ._sources import Extraction

if TYPE_CHECKING:
    from matplotlib.figure import Figure

METHODS = ("guided", "paper")


@dataclass(frozen=True)
class AtrialActivity:
    """The result of :func:`extract_atrial_activity`, which documents the attributes."""

    detected: bool
    confidence: float
    reason: str
    dominant_frequency: float
    spectral_concentration: float
    component: int
    source: Array = field(repr=False)
    raw: mne.io.BaseRaw = field(repr=False)
    ica: RobustICA = field(repr=False)
    times: Array = field(repr=False)
    frequencies: Array = field(repr=False)
    confidences: Array = field(repr=False)
    _lead: tuple[str, Array] = field(repr=False)  # as recorded, NaN in BAD spans

    def plot(self, *, start: float | None = None, show: bool = True) -> "Figure":
        """Draw five seconds of V1 over its atrial part, with the spectra."""
        import matplotlib.pyplot as plt

        from .._ica.plots import finish
        from ._plot import draw_atrial

        return finish(draw_atrial(plt.figure(), self, start), show)


def extract_atrial_activity(
    raw: mne.io.BaseRaw,
    *,
    method: str = "guided",
    verbose: bool | str | int | None = None,
) -> AtrialActivity:
    """Extract the waves of atrial fibrillation or flutter from a multi-lead ECG.

    This is a research tool, not a diagnostic device.

    Parameters
    ----------
    raw : Raw
        At least 3 seconds of ECG, best with 8 to 15 leads at 250 Hz or more. Never
        modified. Bad, flat and disconnected leads and BAD spans are left out.
    method : "guided" | "paper"
        ``"guided"`` subtracts the beats before it separates, and tests what it
        finds. ``"paper"`` is the published recipe, whose source often holds QRS
        residue, and which also finds one in most sinus records.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    atrial : object
        Has these attributes. If nothing is detected, they hold the best candidate.

        ``detected``, ``confidence``, ``reason`` : bool, float, str
            The verdict, from a confidence of 0.5 on a scale of 0 to 1, and why.
            In a long record, an episode of about 30 seconds is enough.
        ``source`` : array, shape (n_times,)
            The atrial source, of unit variance. It is zero in BAD spans.
        ``raw`` : Raw
            The atrial activity in every lead, in volts. Leads that were left out
            are zero, and marked as bad.
        ``dominant_frequency``, ``spectral_concentration`` : float
            The source's peak in 3–9 Hz, and the share of its power around that.
        ``times``, ``frequencies``, ``confidences`` : arrays
            For each window of about 10 seconds: its middle, its dominant
            frequency, and its confidence.
        ``ica``, ``component`` : RobustICA, int
            The decomposition, and the source's number in it. It was fitted to the
            filtered leads, for ``"guided"`` with their beats subtracted.
        ``plot(start=None, show=True)``
            Draws five seconds of V1 over its atrial part, and gives the figure.
    """
    check_choice("method", method, METHODS)
    with log_level(verbose):
        record = read_record(raw)
        found = (
            extract_guided(record)[0]
            if method == "guided"
            else extract_as_published(record)
        )
        logger.info(found.reason)
        sources = _in_place(found, record, raw.n_times)
        shown = _shown_lead(record.names, found.patterns[:, 0])
        return AtrialActivity(
            detected=found.confidence >= 0.5,
            confidence=found.confidence,
            reason=found.reason,
            dominant_frequency=float(found.peak.frequency),
            spectral_concentration=float(found.peak.concentration),
            component=found.component,
            source=sources[0] / found.sources[0].std(),
            raw=_as_raw(raw, record, found.patterns, sources),
            ica=found.ica,
            times=found.times,
            frequencies=found.frequencies,
            confidences=found.confidences,
            _lead=(record.names[shown], _good_part(record.data[shown], record.spans)),
        )


def _in_place(found: Extraction, record: Record, n_times: int) -> Array:
    """Put each stretch of the sources back at its time, and at the record's rate."""
    sources = np.zeros((len(found.sources), n_times))
    parts = np.split(found.sources, np.cumsum(found.lengths)[:-1], axis=1)
    for span, part in zip(record.spans, parts, strict=True):
        length = span.stop - span.start
        sources[:, span] = part if part.shape[1] == length else resampled(part, length)
    return sources


def _as_raw(
    raw: Any, record: Record, patterns: Array, sources: Array
) -> mne.io.BaseRaw:
    every = np.zeros((len(record.leads), len(sources)))
    every[[record.leads.index(name) for name in record.names]] = patterns
    info = raw.info
    if record.leads != raw.ch_names:
        info = mne.pick_info(info, [raw.ch_names.index(name) for name in record.leads])
    atrial = mne.io.RawArray(every @ sources, info, raw.first_samp, verbose="error")
    atrial.info["bads"] = [name for name in record.leads if name not in record.names]
    if set(atrial.get_channel_types()) != {"ecg"}:
        atrial.set_channel_types(
            dict.fromkeys(record.leads, "ecg"), on_unit_change="ignore"
        )
    if len(annotations := raw.annotations):
        annotations = annotations.copy()
        if annotations.orig_time is None:  # set_annotations adds this again
            annotations.onset -= raw.first_time
        annotations.ch_names[:] = [()] * len(annotations)
        atrial.set_annotations(annotations)
    return atrial


def _shown_lead(names: list[str], pattern: Array) -> int:
    """Choose V1, which lies nearest to the atria, or else the strongest lead."""
    leads = [standard_lead(name) for name in names]
    return leads.index("V1") if "V1" in leads else int(np.abs(pattern).argmax())


def _good_part(lead: Array, spans: list[slice]) -> Array:
    good = np.full(len(lead), np.nan)
    for span in spans:
        good[span] = lead[span]
    return good
