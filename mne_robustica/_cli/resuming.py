"""Refuse a run that would change an output folder's method unasked."""

import argparse
from pathlib import Path
from typing import Any

from .._batch.job import Job
from .usage import DEFAULTS, settled


def check_method(
    receipts: list[Job], paths: list[Path], arguments: argparse.Namespace
) -> None:
    """Ask for an option such as --mode, if its default would not resume the folder."""
    left_out = [x for x in DEFAULTS if x in arguments and getattr(arguments, x) is None]
    if arguments.overwrite or not left_out:
        return
    own = {Path(job.input): job for job in receipts}
    # A new input joins the whole study. A known one has a method of its own.
    for job in [own[path] for path in paths] if own.keys() >= set(paths) else receipts:
        is_begun = job.status != "failed" or job.outputs
        if job.command != arguments.command or not is_begun:
            continue
        default = settled(job.options | {name: DEFAULTS[name] for name in left_out})
        if names := [name for name in left_out if default[name] != job.options[name]]:
            was, now = _flags(job.options, names), _flags(default, names)
            raise ValueError(
                f"{arguments.out} was made with {was}, and the default is {now}. "
                f"Nothing was changed. To resume it, add {was}. To use the default, "
                "choose another --out, or pass --overwrite to redo it."
            )


def _flags(options: dict[str, Any], names: list[str]) -> str:
    return " ".join(f"--{x.replace('_', '-')} {options[x] or 'none'}" for x in names)
