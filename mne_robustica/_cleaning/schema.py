"""What a cleaner's file holds, as plain values. Classes may change, and this may not.

To change it, raise ``FORMAT_VERSION``, add a step to ``migrated``, and add a file to
``tests/data``. A new kind of artifact needs none of that: it has its own entry under
``findings``. Of the recording's info, only what describes the sensors is kept.
"""

from typing import Any

import mne
import numpy as np

from .._ica.loading import ica_from_state, ica_state
from .._io.privacy import info_from_state, info_state
from .._sensors.helmet import Helmet
from .base.amplitudes import Levels
from .base.notes import Note
from .base.params import Params
from .base.triggers import Trigger
from .kinds.kind import Finding
from .labelling import Labelling
from .model import Model
from .parts import Fit

FORMAT_VERSION = 5
Document = dict[str, Any]
_OPTIONS = "kinds", "mode", "picks", "line_freq", "n_components", "min_evidence"
_COMPONENTS = "detected", "proposed", "evidence", "reasons", "spared"
_HELMET = "names", "coils", "locations", "compensation", "radius", "is_maxwell_filtered"
_TRIGGER = "event", "channel", "weights", "band", "waveform", "has_either_sign"


def as_document(fit: Fit) -> Document:
    """Lay a fit out in the present format."""
    return {"parts": [_as_part(model) for model in fit.models]}


def from_document(document: Document) -> Fit:
    """Undo ``as_document``."""
    return Fit([_from_part(part) for part in document["parts"]])


def _as_part(model: Model) -> Document:
    return {
        "options": _named(_OPTIONS, model.params),
        "info": info_state(model.info),
        "helmet": _named(_HELMET, model.helmet),
        "recorded_channels": model.recorded,
        "misnamed_channels": model.misnamed,
        "bad_channels": model.bad_channels,
        "reference": model.reference,
        "usual_amplitudes": model.levels.usual,
        "quiet_amplitudes": model.levels.quiet,
        "ica": ica_state(model.ica),
        "covariance": model.covariance,
        "band_powers": model.band_powers,
        "discharges": model.discharges,
        "components": _named(_COMPONENTS, model.labelling),
        "findings": {
            name: {
                "arrays": finding.arrays,
                "triggers": [_named(_TRIGGER, trigger) for trigger in finding.triggers],
            }
            for name, finding in model.findings.items()
        },
        "warnings": [note.worded() for note in model.notes],
    }


def _from_part(document: Document) -> Model:
    return Model(
        params=Params(**document["options"]),
        info=info_from_state(document["info"]),
        helmet=Helmet(**document["helmet"]),
        recorded=document["recorded_channels"],
        misnamed=document["misnamed_channels"],
        bad_channels=document["bad_channels"],
        reference=document["reference"],
        levels=Levels(document["usual_amplitudes"], document["quiet_amplitudes"]),
        ica=ica_from_state(document["ica"]),
        covariance=document["covariance"],
        band_powers=document["band_powers"],
        discharges=document["discharges"],
        labelling=Labelling(**document["components"]),
        findings={
            name: Finding(own["arrays"], [Trigger(**x) for x in own["triggers"]])
            for name, own in document["findings"].items()
        },
        notes=[Note.of_text("stored", text) for text in document["warnings"]],
    )


def migrated(old: Document, version: int) -> Document:
    """Bring a document to the present format."""
    steps = _from_format_1, _from_format_2, _from_format_3, _from_format_4
    for step in steps[version - 1 :]:
        old = step(old)
    return old


def _from_format_4(old: Document) -> Document:
    """Trust every name, as those fits did."""
    return {"parts": [part | {"misnamed_channels": []} for part in old["parts"]]}


def _from_format_3(old: Document) -> Document:
    """Make all channels one part. Its MEG had no model, which an empty helmet keeps."""
    helmet = Helmet.of(mne.create_info(1, 1.0, "eeg"))
    return {"parts": [old | {"helmet": _named(_HELMET, helmet)}]}


def _from_format_2(old: Document) -> Document:
    """Say which components the eyes' events must match. No spikes were looked for.

    Only montages that needed a waveform stored one. The reason of a component that was
    an average of events starts with their number.
    """
    eyes, components = old["findings"]["eog"], old["components"]
    reasons = zip(components["detected"], components["reasons"], strict=True)
    is_matched = [kind == "eog" and reason[:1].isdigit() for kind, reason in reasons]
    eyes["arrays"] = {
        "matched": np.flatnonzero(is_matched),
        "needs_waveform": np.array([bool(eyes["triggers"])]),
    }
    return old | {"discharges": np.zeros((len(old["covariance"]), 0))}


def _from_format_1(old: Document) -> Document:
    """Sort one flat list of fields by kind of artifact."""
    eyes: list[Document] = []
    heart: list[Document] = []
    for trigger in old["triggers"]:
        event = trigger.pop("kind")
        own = heart if event == "heartbeat" else eyes
        own.append(trigger | {"event": event, "has_either_sign": event == "saccade"})
    line = {name: old[name] for name in ("peaks", "is_line", "is_everywhere")}
    names = [channel["ch_name"] for channel in old["info"]["chs"]]
    return old | {
        "options": old["params"],
        "recorded_channels": old.get("recorded", names),
        "bad_channels": old["faults"],
        "usual_amplitudes": old["swing"],
        "quiet_amplitudes": old["quiet_swing"],
        "components": {name: old[name] for name in _COMPONENTS},
        "findings": {
            "eog": {"arrays": {}, "triggers": eyes},
            "ecg": {"arrays": {"template": old["heartbeat"]}, "triggers": heart},
            "muscle": {"arrays": {}, "triggers": []},
            "line": {"arrays": line | {"shares": old["peak_shares"]}, "triggers": []},
        },
    }


def _named(names: tuple[str, ...], value: Any) -> Document:
    return {name: getattr(value, name) for name in names}
