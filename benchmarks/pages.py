"""Rewrite the tables of the README and the docs.

A table stands between the lines ``<!-- table: NAME -->`` and ``<!-- end of table -->``.
"""

import re
from collections.abc import Sequence
from pathlib import Path

_ROOT = Path(__file__).parents[1]
PAGES = [_ROOT / "README.md"]
_NAMES = "cleaning-results", "live", "meg", "sources"
PAGES += [_ROOT / "docs" / f"{name}.md" for name in _NAMES]
_END = "<!-- end of table -->"
# Only a table may lie within, so that a lost end marker cannot cost any prose.
_MARKED = re.compile(rf"(<!-- table: (\S+) -->\n)(?:\|.*\n|\n)*{_END}")


def marked_tables(pages: Sequence[Path] = PAGES) -> set[str]:
    """Return the names of the tables that the pages have a place for."""
    texts = [page.read_text(encoding="utf-8") for page in pages]
    return {match[2] for text in texts for match in _MARKED.finditer(text)}


def write_tables(tables: dict[str, str], pages: Sequence[Path] = PAGES) -> None:
    """Put each table in its place, and leave all other text as it is."""
    if missing := sorted(set(tables) - marked_tables(pages)):
        raise ValueError(f"No page has markers for the tables {missing}.")

    def replaced(match: re.Match) -> str:
        opening, name = match.groups()
        return f"{opening}\n{tables[name]}\n{_END}" if name in tables else match[0]

    for page in pages:
        text = _MARKED.sub(replaced, page.read_text(encoding="utf-8"))
        page.write_text(text, encoding="utf-8")
