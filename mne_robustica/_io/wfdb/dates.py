"""Read the time and the date that end a WFDB record line."""

import re
from datetime import UTC, datetime, timedelta

_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august",
    "september", "october", "november", "december",
)  # fmt: skip
_OWN_DAY = r"(?P<day>\d\d?)/(?P<month>\d\d?)/(?P<year>\d{4})"
_DAYS = (
    _OWN_DAY,
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
    r"(?P<day>\d\d?)[-/ ](?P<month>[a-z]{3,9})[-/ ](?P<year>\d{4})",
    r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)",
)
_FIF_YEARS = range(1902, 2038)


def read_date(text: str) -> datetime | None:
    """Return the start of a record, or None if the text has no more than a time."""
    if re.fullmatch(r"([\d:]+(\.\d*)?)?( ?0+/0+/0+)?", text):
        return None
    for pattern in _DAYS:
        if found := re.search(rf"(?<!\S){pattern}(?![^\st])", text.lower()):
            clock = (text[: found.start()] + text[found.end() :]).strip(" T")
            day = datetime(
                int(found["year"]),
                _month(found["month"]),
                int(found["day"]),
                tzinfo=UTC,
            )
            if day.year in _FIF_YEARS:
                return day + _time(clock, is_own=pattern == _OWN_DAY)
    raise ValueError(text)


def _month(word: str) -> int:
    # Not strptime, whose names follow the locale.
    if word.isdigit():
        return int(word)
    return [name[: len(word)] for name in _MONTHS].index(word) + 1


def _time(clock: str, is_own: bool) -> timedelta:
    if not clock:
        return timedelta()
    if re.fullmatch(r"\d\d?:\d\d(\.\d+)?", clock):
        # WFDB leaves out an hour of zero, where everyone else leaves out the seconds.
        clock = f"0:{clock}" if is_own else f"{clock}:0"
    time = datetime.strptime(clock, "%H:%M:%S.%f" if "." in clock else "%H:%M:%S")
    return time - time.replace(hour=0, minute=0, second=0, microsecond=0)
