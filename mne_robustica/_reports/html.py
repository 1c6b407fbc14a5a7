"""HTML from the templates beside this file, in which users' text stays text."""

import math
from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, Any

from .labels import Words, quality_labels

if TYPE_CHECKING:
    import jinja2


def render(template: str, **values: Any) -> str:
    """Fill a template. Every value is escaped."""
    return _environment().get_template(template).render(values)


def table(headings: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """Make a table in the style of MNE's reports."""
    return render("table.html", headings=headings, rows=rows)


def quality_rows(
    quality: dict[str, float], kinds: dict[str, Words]
) -> list[tuple[str, str, str]]:
    """Word the metrics of a cleaning that apply."""
    return [
        (name, f"{quality[key]:.0%}", meaning)
        for key, (name, meaning) in quality_labels(kinds).items()
        if math.isfinite(quality.get(key, math.nan))
    ]


@cache
def _environment() -> "jinja2.Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["thousands"] = "{:,}".format
    return environment
