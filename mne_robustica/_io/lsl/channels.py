"""Name, type and place a stream's channels, from its description."""

import re
from collections import Counter

import mne
import numpy as np

from .description import Description
from .positions import set_locations

# The first that a described type matches, in lower case, gives MNE's type.
_TYPES = {
    "seeg": r"s-?eeg|stereo",
    "ecog": r"ecog",
    "dbs": r"dbs",
    "eog": r"eog",
    "ecg": r"e[ck]g",
    "emg": r"emg",
    "stim": r"stim|trig|trg|marker|event|status|sync",
    "misc": r"misc|aux|acc|gyr|count|imped|quality|batt|ppg|gsr|eda|resp|temp|time",
    "eeg": r"eeg",
    "ref_meg": r"ref.?meg|meg.?ref",
    "grad": r"^grad$|planar",
    "mag": r"^mag$|meg",
}
# Types that say no more than that something was measured. OpenViBE's is "signal".
_UNSPECIFIC = re.compile(r"(bio)?.?signals?|exg\d*|data|raw|unknown|none|n/a|")


def channel_names(description: Description) -> list[str]:
    """Return the labels, made unique as in MNE-LSL. A missing one is the index."""
    labels = [x.label or str(k) for k, x in enumerate(description.channels)]
    counts, names = Counter(labels), []
    for label in labels:
        name, number = label, 0
        while name in names or counts[name] > (name == label):
            name, number = f"{label}-{number}", number + 1
        names.append(name)
    return names


def channel_types(description: Description) -> list[str]:
    """Return MNE's types. In a stream like EEG, a channel of no clear type is EEG."""
    if description.measurement is not None:
        return list(description.measurement.get_channel_types())
    texts = [channel.type.lower() for channel in description.channels]
    stated, whole = [_type_of(text) for text in texts], description.stype.lower()
    default = _type_of(whole) or "misc"
    if _UNSPECIFIC.fullmatch(whole) or "eeg" in whole or "eeg" in stated:
        default = "eeg"
    # A connector may have a word of its own for most channels, such as "electrode".
    commonest = "" if "eeg" in stated else Counter(texts).most_common(1)[0][0]
    types = []
    for text, kind in zip(texts, stated, strict=True):
        is_unspecific = text == commonest or _UNSPECIFIC.fullmatch(text)
        # Beside EEG, a magnetometer is more likely a headset's compass.
        if text == "mag" and default == "eeg" and "meg" not in whole:
            types.append("misc")
        else:
            types.append(kind or (default if is_unspecific else "misc"))
    return types


def stream_info(
    description: Description, names: list[str], types: list[str]
) -> mne.Info:
    """Describe the channels as they are in SI units, with any positions."""
    if description.measurement is None:
        info = mne.create_info(names, description.sfreq, types, verbose="error")
    else:
        info = description.measurement.copy()
        mne.rename_channels(info, dict(zip(info["ch_names"], names, strict=True)))
        pairs = zip(names, types, info.get_channel_types(), strict=True)
        changed = {name: new for name, new, old in pairs if new != old}
        info.set_channel_types(changed, on_unit_change="ignore", verbose="error")
        for channel in info["chs"]:
            channel["unit_mul"] = mne.io.constants.FIFF.FIFF_UNITM_NONE
    locations = {
        names[k]: location
        for k in np.flatnonzero(np.array(types) == "eeg")
        if (location := description.channels[k].location)
    }
    set_locations(info, locations)
    return info


def _type_of(text: str) -> str:
    return next((kind for kind, words in _TYPES.items() if re.search(words, text)), "")
