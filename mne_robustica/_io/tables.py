"""The TSV and JSON files of BIDS."""

import codecs
import csv
import io
import json
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

Table = list[dict[str, str]]
MISSING = "n/a"


def read_tsv(path: Path, required: tuple[str, ...] = ()) -> Table:
    """Return the rows, without blank ones. A missing cell is ``MISSING``."""
    lines = csv.reader(io.StringIO(_text(path), newline=None), delimiter="\t")
    try:
        cells = [[cell.strip() for cell in line] for line in lines]
    except csv.Error as error:
        raise ValueError(f"{path.name} is not a table ({error}). Mend it.") from None
    names, *rows = [line for line in cells if any(line)] or [[]]
    while names and not names[-1]:
        names.pop()
    if absent := [name for name in required if name not in names]:
        raise ValueError(
            f"{path.name} has no column {absent[0]!r}. Its first line must name the "
            "columns, with tabs between them."
        )
    for row in rows:
        if any(row[len(names) :]):
            raise ValueError(
                f"In {path.name}, the row that starts with {row[0]!r} has more cells "
                "than there are columns. Mend it."
            )
        row += [""] * (len(names) - len(row))
    return [
        {name: row[k] or MISSING for k, name in enumerate(names) if name}
        for row in rows
    ]


def as_tsv(table: Table) -> str:
    """Return the text of rows that need not have the same columns."""
    names = list(dict.fromkeys(name for row in table for name in row))
    lines = [names, *([row.get(name) or MISSING for name in names] for row in table)]
    return "".join(
        "\t".join(" ".join(cell.replace("\t", " ").splitlines()) for cell in line)
        + "\n"
        for line in lines
    )


def number(text: str, what: str) -> float | str:
    """Return a number, also one with a decimal comma, or ``MISSING``."""
    if text.lower() in (MISSING, "nan"):
        return MISSING
    with suppress(ValueError):
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    raise ValueError(f"{what} is {text!r}. Make it a number, or {MISSING}.")


def read_json(path: Path) -> dict[str, Any]:
    """Return a sidecar's fields. NaN, which JSON lacks, is ``MISSING``."""
    try:
        fields = json.loads(_text(path), parse_constant=lambda _: MISSING)
    except json.JSONDecodeError as error:
        raise ValueError(f"{path.name} is not valid JSON ({error}). Mend it.") from None
    if not isinstance(fields, dict):
        raise ValueError(f"{path.name} must hold one JSON object. Mend it.")
    return fields


def as_json(fields: dict[str, Any]) -> str:
    """Return the text of a sidecar."""
    return json.dumps(fields, indent=2) + "\n"


def _text(path: Path) -> str:
    """Decode UTF-8, as BIDS asks, or what a spreadsheet on Windows saves."""
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
