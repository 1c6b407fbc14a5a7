"""Atrial activity from a multi-lead ECG."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import mne
import numpy as np
from mne.utils import logger

from .._checks.options import check_choice
from .._core.samples import Array
from .._ica.estimator import RobustICA
from .._io.annotations import append_annotations
from .._logging import log_level
from .._sensors.leads import standard_lead
from .episodes import Episode
from .guided import extract_guided
from .paper import extract_as_published
from .record import Record, read_record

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
    episodes: mne.Annotations = field(repr=False)
    unusable: mne.Annotations = field(repr=False)

    def plot(self, *, start: float | None = None, show: bool = True) -> "Figure":
        """Draw five seconds of V1 over its atrial part, with the spectra."""
        import matplotlib.pyplot as plt

        from .._ica.plots import finish
        from .._reports.atrial_figures import draw_atrial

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
        At least 3 seconds of two ECG leads, best 8 to 15 leads at 250 Hz or more.
        Never modified, and need not be loaded. Bad, flat and disconnected leads and
        BAD spans are left out. So are bursts of noise, flat or saturated spans, steps
        and pulses, which a warning names.
    method : "guided" | "paper"
        ``"guided"`` subtracts the beats before it separates, and tests what it
        finds. ``"paper"`` is the published recipe, whose source often holds QRS
        residue, and which also finds one in most sinus records.
    verbose : bool | str | int | None
        MNE's log level during the call. From ``"warning"`` on, a long record shows no
        progress bar.

    Returns
    -------
    atrial : object
        Has these attributes. If nothing is detected, they hold the best candidate.

        ``detected``, ``confidence``, ``reason`` : bool, float, str
            Whether there are waves, from a confidence of 0.5 out of 1, and why.
            In a long record, one episode is enough.
        ``episodes`` : Annotations
            When there are waves, in seconds from the first sample, described as
            ``"fibrillation"`` or ``"flutter"``. Empty if nothing is detected.
        ``unusable`` : Annotations
            The faults that were found and left out, on the same time axis:
            ``"BAD_noise"``, ``"BAD_flat"`` or ``"BAD_step"``, with their leads.
        ``source`` : array, shape (n_times,)
            The atrial source, of unit variance. It is zero in BAD and skipped spans.
            Between episodes, it and ``raw`` hold the best candidate.
        ``raw`` : Raw
            The atrial activity in every lead, in volts. Leads that were left out
            are zero, and marked as bad. Skipped spans are zero, and annotated.
        ``dominant_frequency``, ``spectral_concentration`` : float
            The source's peak in 3–9 Hz, and the share of its power around that,
            within the episodes.
        ``times``, ``frequencies``, ``confidences`` : arrays
            For each window of about 10 seconds: its middle, its dominant
            frequency, and its confidence.
        ``ica``, ``component`` : RobustICA, int
            The decomposition, and the source's number in it. It was fitted to the
            filtered leads, for ``"guided"`` with their beats subtracted. A long
            record has one for each minute, and this is from an episode.
        ``plot(start=None, show=True)``
            Draws five seconds of V1 over its atrial part, and the episodes of a
            long record. Returns the figure.
    """
    check_choice("method", method, METHODS)
    with log_level(verbose):
        record = read_record(raw)
        found = (extract_guided if method == "guided" else extract_as_published)(record)
        signal, classification = found.signal, found.classification
        logger.info(classification.reason)
        middles = [(window.start + window.stop) / 2 for window in found.windows]
        return AtrialActivity(
            detected=bool(found.episodes),
            confidence=classification.confidence,
            reason=classification.reason,
            dominant_frequency=float(signal.peak.frequency),
            spectral_concentration=float(signal.peak.concentration),
            component=signal.component,
            source=signal.source,
            raw=_as_raw(raw, record, signal.waves),
            ica=signal.ica,
            times=np.array(middles) / record.sfreq,
            frequencies=np.array(found.frequencies),
            confidences=np.array(found.confidences),
            _lead=_shown_lead(record, signal.pattern),
            episodes=_as_annotations(found.episodes, record.sfreq),
            unusable=_faults(record),
        )


def _as_annotations(episodes: list[Episode], sfreq: float) -> mne.Annotations:
    return mne.Annotations(
        [episode.start / sfreq for episode in episodes],
        [(episode.stop - episode.start) / sfreq for episode in episodes],
        [episode.kind for episode in episodes],
    )


def _faults(record: Record) -> mne.Annotations:
    faults = [fault for some in record.exclusions for fault in some]
    return mne.Annotations(
        [fault.span.start / record.sfreq for fault in faults],
        [(fault.span.stop - fault.span.start) / record.sfreq for fault in faults],
        [f"BAD_{fault.cause}" for fault in faults],
        ch_names=[fault.leads for fault in faults],
    )


def _as_raw(raw: mne.io.BaseRaw, record: Record, waves: Array) -> mne.io.BaseRaw:
    info = raw.info
    if record.leads != raw.ch_names:
        info = mne.pick_info(info, [raw.ch_names.index(name) for name in record.leads])
    atrial = mne.io.RawArray(waves, info, raw.first_samp, verbose="error")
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
    for span, cause, _ in record.exclusions.skipped:
        onset = atrial.first_time + span.start / record.sfreq
        duration = (span.stop - span.start) / record.sfreq
        append_annotations(atrial.annotations, [onset], [duration], [f"BAD_{cause}"])
    return atrial


def _shown_lead(record: Record, pattern: Array) -> tuple[str, Array]:
    """Keep V1, which lies nearest to the atria, or else the strongest lead."""
    leads = [standard_lead(name) for name in record.names]
    row = leads.index("V1") if "V1" in leads else int(np.abs(pattern).argmax())
    lead = np.full(record.n_times, np.nan, np.float32)
    for piece, data in replace(record.read, dropouts={}).in_pieces(record.spans):
        lead[piece] = data[row]
    return record.names[row], lead
