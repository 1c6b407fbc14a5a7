"""Turn the arguments into work, or refuse them before anything is written."""

import argparse
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from .._batch.destination import STATE_FOLDER, Destination
from .._batch.inputs import has_its_samples
from .._batch.overview import SUMMARY
from .._batch.receipts import read_receipts
from .._checks.options import check_options
from .._cleaning.options import check_kinds
from .._io.bids import dataset as bids_dataset
from .._io.bids import names as bids_names
from .._io.bids.reading import import_mne_bids
from .._io.bids.writing import import_pybv
from .._io.paths import recordings
from .._io.portable import located
from .arguments import RUN_ARGUMENTS

# The options that choose a method. The parser leaves them None unless they are given.
DEFAULTS = {"mode": "targeted", "refine": "auto", "fit_per": "run"}


class Request(NamedTuple):
    """The recordings, each with the path to show, what to do, and where to write."""

    given: dict[Path, Path]
    options: dict[str, Any]
    destination: Destination


def check_usage(arguments: argparse.Namespace) -> Request:
    """Refuse options that no file could satisfy, and a folder that is not free."""
    options, out = _options(arguments), arguments.out.expanduser().resolve()
    if out.exists() and not out.is_dir():
        raise ValueError(f"--out must be a folder, but {out} is a file.")
    given = recordings(arguments.files)
    root = _root(list(given), arguments)
    if root is None:
        _check_flat_folder(out, list(given))
    else:
        (shown,) = given.values()
        found = bids_names.find_recordings(root, arguments.subjects, arguments.tasks)
        given = {path: shown / path.relative_to(root) for path in found}
        _check_derivative_folder(out, root, arguments.overwrite)
        import_mne_bids()
        import_pybv()
    if not ((out / STATE_FOLDER).is_dir() or arguments.overwrite):
        for name in (SUMMARY, *(bids_dataset.REWRITTEN if root else ())):
            if (out / name).exists():
                raise ValueError(
                    f"{out / name} is not from this program. Pass --overwrite to "
                    "replace it, or choose another --out."
                )
    return Request(given, options, Destination(out, root, arguments.reports))


def settled(options: dict[str, Any]) -> dict[str, Any]:
    """Check a command's options, and return them as they will run."""
    options = dict(options)
    if "kinds" in options:
        options["kinds"] = sorted(check_kinds(options["kinds"], options["mode"]))
    others = (
        *("kinds", "mode", "line_freq", "min_evidence", "fit_per", "method"),
        *("picks", "decim", "high_pass", "reference"),
    )
    of_the_fit = {k: v for k, v in options.items() if k not in others}
    has_reference = options.get("reference") is not None
    checked = check_options(has_reference=has_reference, **of_the_fit)
    if "refine" in options:
        options["refine"] = checked.refine
    return options


def _options(arguments: argparse.Namespace) -> dict[str, Any]:
    options = {k: v for k, v in vars(arguments).items() if k not in RUN_ARGUMENTS}
    for name in DEFAULTS.keys() & options.keys():
        options[name] = options[name] or DEFAULTS[name]
    if options.get("refine") == "none":
        options["refine"] = None
    return settled(options)


def _root(paths: list[Path], arguments: argparse.Namespace) -> Path | None:
    roots = [path for path in paths if bids_names.is_root(path)]
    if not roots and (arguments.subjects or arguments.tasks):
        raise ValueError(
            "--subjects and --tasks choose within a BIDS data set. Give the folder "
            f"that has {bids_names.DESCRIPTION}."
        )
    if not roots and getattr(arguments, "fit_per", None) == "session":
        raise ValueError(
            "--fit-per session needs a BIDS data set, which says what a session is. "
            f"Give the folder that has {bids_names.DESCRIPTION}. For other files, call "
            "ArtifactCleaner().fit([run1, run2]) in Python."
        )
    if roots and arguments.command == "atrial":
        raise ValueError("atrial takes no BIDS data set. Name the recordings in it.")
    if roots and len(paths) > 1:
        raise ValueError(
            f"{roots[0]} is a BIDS data set, which needs a run and an --out of its "
            "own. Give it alone."
        )
    return roots[0].resolve() if roots else None


def _check_flat_folder(out: Path, paths: list[Path]) -> None:
    if bids_dataset.source_link(out):
        raise ValueError(
            f"{out} is a BIDS derivative. Give the root of its data set, with "
            "--subjects or --tasks, or choose another --out."
        )
    if not (out / STATE_FOLDER).is_dir():
        for root in filter(None, map(bids_names.root_of, paths)):
            bids_dataset.check_outside(root, out)


def _check_derivative_folder(out: Path, root: Path, overwrite: bool) -> None:
    bids_dataset.check_outside(root, out)
    source = bids_dataset.source_link(out)
    if source is None and bids_names.is_root(out):
        raise ValueError(f"{out} is another data set. Choose another --out.")
    if source is None and any((out / STATE_FOLDER).glob("*.json")):
        raise ValueError(
            f"{out} holds the results of single files. Choose another --out."
        )
    if source and not (overwrite or _is_source(root, source, out)):
        raise ValueError(
            f"{out} was made from the data set at {source}. Give that one, choose "
            "another --out, or pass --overwrite to redo it from this one."
        )


def _is_source(root: Path, link: str, out: Path) -> bool:
    """Tell whether a data set is a derivative's source, in its place or moved."""
    if link == bids_dataset.link_to(root, out):
        return True
    linked = located(unquote(link), out)
    if bids_names.is_root(linked):
        return linked.resolve() == root
    finished = [job for job in read_receipts(Destination(out, root)) if job.inputs]
    return not finished or any(map(has_its_samples, finished))
