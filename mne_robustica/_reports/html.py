"""HTML in which users' text stays text."""

import math
from collections.abc import Iterable
from html import escape
from typing import Any

from .labels import QUALITY


def table(headings: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """Make a table in the style of MNE's reports."""

    def line(tag: str, cells: Iterable[Any]) -> str:
        return (
            "<tr>"
            + "".join(f"<{tag}>{escape(str(c))}</{tag}>" for c in cells)
            + "</tr>"
        )

    body = "".join(line("td", row) for row in rows)
    return (
        f'<table class="table table-sm"><thead>{line("th", headings)}</thead>'
        f"<tbody>{body}</tbody></table>"
    )


def quality_table(quality: dict[str, float]) -> str:
    """Tabulate the figures of a cleaning that apply."""
    rows = [
        (name, f"{quality[key]:.0%}", meaning)
        for key, (name, meaning) in QUALITY.items()
        if math.isfinite(quality[key])
    ]
    return table(("Figure", "Value", "Meaning"), rows) if rows else ""
