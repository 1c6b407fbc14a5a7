"""The text of a table, a sidecar or a header."""

import math
import re
from pathlib import Path

from charset_normalizer import CharsetMatch, from_bytes

_ENCODINGS = ["utf_8", "utf_16", "cp1252"]
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]  # for a zero in the first bytes
# Nearly any bytes are valid Windows-1252. These are what other code pages and broken
# UTF-8 turn into, and what Western text hardly holds.
_MISREAD = re.compile(
    "[^\0-\xff–—‘’“”…€•œ]|[a-z][–—][a-z]"  # the accents of MacRoman, and Shift-JIS
    "|[\xa1-\xff]{3}|\\b[\xc0-\xff]{2}\\b"  # a word in another script
    "|[\xc2-\xd1][\xa0-\xbf]"  # a letter of UTF-8
)


def read_text(path: Path) -> str:
    """Decode Unicode or Windows-1252, with a line feed for each line ending."""
    return re.sub("\r+\n|\r", "\n", str(_reading(path)))


def is_unicode(path: Path) -> bool:
    """Tell whether a readable file's letters are certain, as a code page's are not."""
    return _reading(path).encoding != "cp1252"


def _reading(path: Path) -> CharsetMatch:
    content = path.read_bytes()
    encodings = _WIDE if 0 in content[:4] else _ENCODINGS
    readings = from_bytes(content, cp_isolation=encodings, threshold=math.inf)
    # Its ranking is for prose. In a table with a few symbols, valid UTF-8 can lose.
    found = min(readings, key=lambda x: x.encoding != "utf_8", default=None)
    if found is None or (found.encoding == "cp1252" and _MISREAD.search(str(found))):
        raise ValueError(
            f"{path.name} is not valid UTF-8, and its encoding cannot be told for "
            "certain. Open it in a text editor, and save it as UTF-8."
        )
    return found
