"""What a channel's name says: a role that is not the scalp, or its electrodes."""

import re
from collections.abc import Container, Sequence

from .leads import standard_lead

# Whole words only, with or without a number: "LOC" is an eye, and "FC3" is nothing.
_WORDS = {
    "eye": r"[vhlrb]?eog[a-z]{0,5}|[vh]eo[udlr]?|[lr]oc|[lis]o[12]|eyes?|[lr]eye",
    "heart": r"e[ck]g[a-z]{0,3}|ml(i{1,3})|heart",
    "muscle": (
        r"[a-z]?emg[a-z]{0,5}|chin[a-z]?|(sub)?mental(is)?|[lr]?leg[lr]?|tib(ialis)?"
    ),
    "other": (
        r"resp[a-z]*|s[ap]o2|pleth|pulse|ppg|(air)?flow|nasal|thor(ax)?|chest|abd[a-z]*"
        r"|snore|temp|gsr|eda|photic|status|trig(ger)?|sti[m]?|markers?|events?"
        r"|acc(el)?[xyz]?|gyro[xyz]?|counter|battery|timestamps?|ibi|bursts|suppr"
    ),
}
# Less plain: an amplifier's spare inputs, and any name with one of these parts. Nihon
# Kohden has X, DC, E for the earth, and markers such as $A1; BioSemi has EX and Erg.
# Emotiv has CQ and EQ for each electrode's contact, POW, MOT and PM.
_INPUT = r"(aux|exg?|ext|x|dc|bip|misc|analog|[ad]in?|di|erg|io|ttl)\d*|aux[a-z]*\d*"
_PARTS = (
    r"^pol (\$|e$)|trig|count|mark|event|stim|sync|sample|packet|index|time|batt|valid"
    r"|accel|gyro|quat|imped|qualit|co2|oxi|pleth|breath|belt|audio|diode|button|digital"
    r"|interpolated|(^|[\W_])([ce]q|imp|pow|mot|pm)([\W_]|$)"
)
_MASTOIDS = ("m1", "m2", "a1", "a2")


def named_roles(names: Sequence[str]) -> list[str | None]:
    """Return the role that each name plainly states, with the others as its context."""
    firsts = [next(iter(_words(name)), "") for name in names]
    leads = [standard_lead(name) for name in names]
    # D1 to D3 are limb leads only beside aVR, and V1 to V64 are numbered columns.
    has_limbs = "aVR" in leads
    is_numbered = "v10" in firsts or "v0" in firsts
    roles: list[str | None] = []
    for name, first, lead in zip(names, firsts, leads, strict=True):
        words = _words(name)
        role = next((role for role in _WORDS if _has_word(words, role)), None)
        if re.fullmatch(r"v[1-9]r?|v[xyz]", first) and not is_numbered:
            role = role or ("heart" if lead or "V1" in leads else None)
        elif lead and not is_numbered and (has_limbs or not re.match(r"d\d", first)):
            role = "heart"
        elif first in ("e1", "e2") and words[-1] in _MASTOIDS and "e3" not in firsts:
            role = "eye"  # as sleep laboratories name them
        roles.append(role)
    return roles


def is_spare_input(name: str, has_site: bool = False) -> bool:
    """Tell whether a name suggests anything but an electrode of the cap.

    With a site, ``Cz-X1`` is an electrode, and ``CQ_Cz`` is still none.
    """
    is_input = any(re.fullmatch(_INPUT, word) for word in _words(name)[:2])
    return (is_input and not has_site) or bool(re.search(_PARTS, name.lower().strip()))


def named_sites(name: str, sites: Container[str]) -> list[str]:
    """Find one electrode in ``Fc5.`` or ``EEG FP1-Ref``, and two in ``Fp1-F7``."""
    found = []
    for word in _words(name):
        if word in sites:
            found.append(word)
        elif word[-2:] in _MASTOIDS and word[:-2] in sites:  # as in C3M2
            found += [word[:-2], word[-2:]]
    return found[:2]


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", name.lower().strip().removeprefix("eeg"))


def _has_word(words: list[str], role: str) -> bool:
    return any(re.fullmatch(rf"({_WORDS[role]})\d*", word) for word in words)
