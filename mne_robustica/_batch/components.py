"""``components.tsv``: a row for each component, whose label the user may change."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._checks.data import listed
from .._cleaning.base.params import BRAIN
from .._cleaning.cleaner import ArtifactCleaner, decisions_of
from .._cleaning.kinds import KINDS
from .._cleaning.options import label_choices
from .._ica.estimator import RobustICA
from .._io.tables import MISSING, Row, Table, keyword, read_tsv
from .._reports.verdict import SPARED

Notes = Mapping[int, Mapping[str, str]]  # the user's own cells, by component and column
_COLUMNS = (
    *("component", "type", "description", "status", "status_description"),
    *("verdict", "kind", "label", "proposed", "evidence", "fit"),
)


class Entry(NamedTuple):
    """What a row says, once the user has had it."""

    label: str
    proposed: str | None
    notes: dict[str, str]


def fit_id(ica: RobustICA) -> str:
    """Return a name for a decomposition, which no spreadsheet takes for a number."""
    digest = hashlib.sha256("\n".join(ica.ch_names).encode())
    digest.update(np.ascontiguousarray(ica.pca_components_, "<f4").tobytes())
    digest.update(np.ascontiguousarray(ica.unmixing_matrix_, "<f4").tobytes())
    return f"fit{digest.hexdigest()[:8]}"


def unjudged_table(ica: RobustICA) -> Table:
    """Return the rows of a plain decomposition."""
    return [_row(k, False, "not judged", "kept", "") for k in range(ica.n_components_)]


def labelled_table(cleaner: ArtifactCleaner, notes: Notes) -> Table:
    """Return the rows of a cleaning."""
    decisions, ica, rows = decisions_of(cleaner), cleaner.ica_, []
    fit = fit_id(ica)
    removed = "repaired" if decisions.fit.params.is_targeted else "removed"
    for k, own in enumerate(decisions.verdicts):
        if own.is_spared:
            verdict, kind = SPARED, own.found
        else:
            verdict, kind = ("kept", "") if own.is_kept else (removed, own.label)
        rows.append(
            _row(k, k in ica.exclude, own.reason, verdict, kind)
            | own.cells
            | {"evidence": f"{own.evidence:.2f}", "fit": fit}
            | dict(notes.get(k, {}))
        )
    return rows


def read_table(
    path: Path, cleaner: ArtifactCleaner | None
) -> tuple[str | None, dict[int, Entry]]:
    """Return the fit that a table names, and each component's entry.

    With its cleaner, the table must be of that fit, and have each of its components.
    """
    rows = read_tsv(path, ("component", "label"), _COLUMNS)
    fits = {keyword(row.get("fit", MISSING)) for row in rows} - {MISSING}
    if len(fits | ({fit_id(cleaner.ica_)} if cleaner else set())) > 1:
        raise ValueError(
            f"{path.name} has rows of another fit, whose components have other "
            "numbers. Move it away and run again, which writes this fit's table."
        )
    count = len(cleaner.labels) if cleaner else len(rows)
    ours = _descriptions(cleaner) | {MISSING} if cleaner else None
    entries: dict[int, Entry] = {}
    for row in rows:
        if (k := row.number("component")) not in range(count):
            raise row.error("component", f"The numbers run from 0 to {count - 1}.")
        if k in entries:
            raise row.error("component", "It has two rows. Delete one.")
        notes = {name: cell for name, cell in row.items() if name not in _COLUMNS}
        if ours and row.get("status_description", MISSING) not in ours:
            notes["status_description"] = row["status_description"]
        proposed = _as_label(row["proposed"]) if "proposed" in row else None
        entries[int(k)] = Entry(_label(row, int(k), cleaner), proposed, notes)
    if absent := [k for k in range(count) if k not in entries]:
        raise ValueError(
            f"{path.name} has no row for component {listed(absent)}. Put it back. To "
            "keep a component, label it brain."
        )
    return next(iter(fits), None), entries


def _row(k: int, is_bad: bool, reason: str, verdict: str, kind: str) -> dict[str, str]:
    """Return MNE-BIDS-Pipeline's columns, and two of ours."""
    status = "bad" if is_bad else "good"
    cells = str(k), "ica", "Independent Component", status, reason, verdict, kind
    return dict(zip(_COLUMNS, cells, strict=False))


def _as_label(cell: str) -> str:
    return BRAIN if keyword(cell) == SPARED else keyword(cell)


def _label(row: Row, k: int, cleaner: ArtifactCleaner | None) -> str:
    """Return a row's label, or what an edit to its status means.

    The row's own ``verdict`` and ``kind`` tell what it was written with. So a table
    that stayed open in a spreadsheet during a run is still read as it is meant.
    """
    label = _as_label(row.get("label", MISSING))
    status, verdict, kind = (
        keyword(row.get(name, MISSING)) for name in ("status", "verdict", "kind")
    )
    if label not in label_choices():
        raise row.error("label", f"Choose among {listed(label_choices())}.")
    if status not in ("good", "bad", MISSING):
        raise row.error("status", "It is good or bad. To overrule, change the label.")
    is_bad, was_bad = status == "bad", verdict in ("removed", "repaired")
    if status == MISSING or is_bad == (label != BRAIN):
        return label
    if verdict == MISSING:  # that column was deleted, so the saved labels must tell
        was_bad = k in cleaner.ica_.exclude if cleaner else is_bad
        kind = cleaner.labels[k] if cleaner else label
    if is_bad == was_bad:
        return label
    if is_bad:
        raise row.error(
            "status",
            f"Say what the component is too: set its label to one of {listed(KINDS)}.",
        )
    if verdict != "removed":  # then one that cannot go whole was written as good
        found = decisions_of(cleaner).fit.labelling if cleaner else None
        if found is None or (k in found.spared and kind == found.proposed[k]):
            return label
    if label != kind:
        raise row.error(
            "status", f"But its label is {label}. Make the two agree: good is brain."
        )
    return BRAIN


def _descriptions(cleaner: ArtifactCleaner) -> set[str]:
    """Return every description that a cleaner writes, with any labels."""
    other, found = cleaner.copy(), set()
    for label in label_choices():
        other.labels = [label] * len(other.labels)
        found.update(decisions_of(other).reasons)
    return found
