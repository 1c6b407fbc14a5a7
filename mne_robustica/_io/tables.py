"""TSV and JSON files, as BIDS has them and as spreadsheets and Windows save them."""

import csv
import json
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from .text import read_text

Table = list[dict[str, str]]
MISSING = "n/a"
_WORKBOOK_SIGNATURES = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SEPARATORS = "\t;,|"
_BLANK = " \t\xa0\u200b\u202f\u3000\ufeff\0\x1a"  # all that shows as nothing in a cell


class Row(dict[str, str]):
    """The cells of a row by their columns, and where to find it."""

    def __init__(self, cells: Mapping[str, str], place: str) -> None:
        super().__init__(cells)
        self.place = place

    def error(self, column: str, remedy: str) -> ValueError:
        """Return the refusal of one cell."""
        return ValueError(f"In {self.place}, {column} is {self[column]!r}. {remedy}")

    def number(self, column: str) -> float:
        """Return a cell's number, or NaN if it is missing."""
        value = number(self[column], f"In {self.place}, {column}")
        return math.nan if isinstance(value, str) else value


def read_tsv(
    path: Path, required: Sequence[str], optional: Sequence[str] = ()
) -> list[Row]:
    """Return the rows that are not blank. An empty cell is ``MISSING``.

    The header is the first line with the required columns, and shows the separator.
    Those and the optional columns get their given names, whatever their case.
    """
    lines = _text(path).split("\n")
    first, separator, names = _header(path, lines, required, optional)
    rows = []
    for line, cells in _records(lines, first + 1, separator, len(names)):
        place = f"line {line + 1} of {path.name}"
        if any(cells[len(names) :]):
            raise ValueError(
                f"There are more cells than columns in {place}. Remove the extra ones, "
                "or name their column."
            )
        if any(cells):
            cells = [MISSING if x.lower() == MISSING else x for x in cells]
            cells += [""] * (len(names) - len(cells))
            named = zip(names, cells, strict=False)
            rows.append(Row({k: cell or MISSING for k, cell in named if k}, place))
    return rows


def as_tsv(table: Sequence[Mapping[str, str]], columns: Sequence[str] = ()) -> str:
    """Return the text of rows that need not have the same columns. These come first."""
    names = list(dict.fromkeys([*columns, *(name for row in table for name in row)]))
    lines = [names, *([row.get(name) or MISSING for name in names] for row in table)]
    return "".join(
        "\t".join(" ".join(cell.replace("\t", " ").splitlines()) for cell in line)
        + "\n"
        for line in lines
    )


def as_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a cell as a formula."""
    is_formula = isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell)
    return f"'{cell}" if is_formula else cell


def keyword(text: str) -> str:
    """Return a word in lower case, however it was typed."""
    word = unicodedata.normalize("NFKC", text).strip().rstrip(".").lower()
    return re.sub(r"[\s-]+", "_", word)


def with_points(row: dict[str, str], columns: Sequence[str]) -> None:
    """Rewrite the numbers in some columns as BIDS has them, with a decimal point."""
    for column in row.keys() & columns:
        with suppress(ValueError):
            float(text := _with_point(row[column]))
            row[column] = text


def number(text: str, what: str) -> float | str:
    """Return a number, also one with a decimal comma, or ``MISSING``."""
    if text.lower() in (MISSING, "nan"):
        return MISSING
    with suppress(ValueError):
        if math.isfinite(value := float(_with_point(text))):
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


def _with_point(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace(",", ".")


def _text(path: Path) -> str:
    if path.is_symlink() and not path.exists():
        raise ValueError(
            f"{path.name} is a link to no such file. Fetch it, as with datalad get."
        )
    with path.open("rb") as file:
        if file.read(4) in _WORKBOOK_SIGNATURES:
            raise ValueError(f"{path.name} is a workbook. Save it as text, with tabs.")
    return read_text(path)


def _header(
    path: Path, lines: list[str], required: Sequence[str], optional: Sequence[str]
) -> tuple[int, str, list[str]]:
    """Return the header's line, its separator, and the columns' names."""
    known = {keyword(name): name for name in (*required, *optional)}
    absent = list(required)
    for line, text in enumerate(lines):
        for separator in sorted(_SEPARATORS, key=text.count, reverse=True):
            cells = next(_records([text], 0, separator, 0))[1]
            names = [known.get(keyword(cell), cell) for cell in cells]
            absent = min(absent, [x for x in required if x not in names], key=len)
            if absent:
                continue
            if twice := [name for name in names if name and names.count(name) > 1]:
                raise ValueError(
                    f"{path.name} has two columns named {twice[0]!r}. Rename one."
                )
            while not names[-1]:
                names.pop()
            return line, separator, names
    if not "".join(lines).strip():
        raise ValueError(f"{path.name} is empty. Restore it, or delete it.")
    raise ValueError(
        f"{path.name} has no column {absent[0]!r}. Its first line must name the "
        "columns, with tabs between them."
    )


def _records(
    lines: list[str], line: int, separator: str, n_columns: int
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's first line, and its cells."""
    while line < len(lines):
        rest = (f"{lines[k]}\n" for k in range(line, len(lines)))
        reader = csv.reader(
            rest, delimiter=separator, skipinitialspace=True, strict=True
        )
        try:
            cells, n_lines = next(reader), reader.line_num
        except csv.Error:
            cells = None
        if cells is None or (separator == "\t" and _took_tabs(cells, n_columns)):
            # In a TSV file, a quotation mark may be plain text.
            cells, n_lines = lines[line].split(separator), 1
        yield line, [cell.strip(_BLANK + "\n") for cell in cells]
        line += n_lines


def _took_tabs(cells: list[str], n_columns: int) -> bool:
    """Tell whether a quoted cell has swallowed the tabs between other cells."""
    is_short = len(cells) < n_columns
    return any("\t" in cell and (is_short or "\n" in cell) for cell in cells)
