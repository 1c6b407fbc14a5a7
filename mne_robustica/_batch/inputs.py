"""Which receipt is an input's, after a move too, and what a new input is called."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from .._io.paths import stem
from .._io.portable import home_of
from .destination import STATE_FOLDER, Destination
from .fingerprints import changed
from .job import Job

_MOST_FOLDERS = 4  # that are put before a name, to tell it from its namesakes
_LONGEST_NAME = 200  # bytes: room for the endings, within the 255 of file systems


def relocated(
    receipts: list[Job], paths: list[Path], destination: Destination
) -> list[Job]:
    """Point each receipt at its input among some paths, if that is there."""
    by_record = {destination.recorded_path(path): path for path in paths}
    found = {
        job.name: by_record.pop(record)
        for job in receipts
        if (record := destination.recorded_path(Path(job.input))) in by_record
    }
    if destination.source is None:  # within a data set, a recording keeps its place
        others = [job for job in receipts if job.name not in found]
        found |= _moved(others, list(by_record.values()), destination.out)
    return [replace(job, input=str(found.get(job.name, job.input))) for job in receipts]


def input_names(paths: list[Path], receipts: list[Job]) -> dict[Path, str]:
    """Keep known names. Tell namesakes apart by their folders, or else a number."""
    names = {Path(job.input): job.name for job in receipts}
    taken = {name.lower() for name in names.values()}
    new = [path for path in paths if path not in names]
    for depth in range(_MOST_FOLDERS + 1):
        wishes = {path: _long_name(path, depth) for path in new if path not in names}
        counts = Counter(wish.lower() for wish in wishes.values())
        for path, wish in wishes.items():
            if counts[wish.lower()] == 1 and wish.lower() not in taken:
                names[path] = wish
                taken.add(wish.lower())
    for path in (path for path in new if path not in names):
        numbered = (f"{_long_name(path, 0)}_{k}" for k in range(1, len(taken) + 2))
        names[path] = next(name for name in numbered if name.lower() not in taken)
        taken.add(names[path].lower())
    return {path: names[path] for path in paths}


def with_twin_named(job: Job, others: list[Job]) -> Job:
    """Warn if a finished job's input is another's, copied or renamed."""
    twin = next((x for x in others if job.inputs and _sums(x) == _sums(job)), None)
    if twin is None or job.status != "done":
        return job
    warning = (
        f"Its input is identical to that of {twin.name}, so the study counts it twice, "
        "and no label that you changed there was applied. If they are one recording, "
        f"carry your labels over, and delete {STATE_FOLDER}/{twin.name}.json."
    )
    return replace(job, warnings=[*job.warnings, warning])


def _sums(job: Job) -> set[str]:
    return {was["sha256"] for was in job.inputs.values()}


def has_its_samples(job: Job) -> bool:
    """Tell whether a finished job's recording is as it was, whatever its sidecars."""
    own = {k: was for k, was in job.inputs.items() if not k.endswith((".json", ".tsv"))}
    return not changed(own, Path(job.input).parent)


def _moved(receipts: list[Job], paths: list[Path], out: Path) -> dict[str, Path]:
    """Pair the remaining receipts and inputs, by the file's name and content.

    Among namesakes, the pairs whose folders have the same names come first.
    """
    namesakes: dict[str, list[Path]] = {}
    for path in paths:
        namesakes.setdefault(path.name, []).append(path)
    pairs = [
        (job, path)
        for job in receipts
        for path in namesakes.get(Path(job.input).name, ())
        if _has_left(Path(job.input), path, out)
    ]
    pairs.sort(key=_shared_ending, reverse=True)
    found: dict[str, Path] = {}
    taken: set[Path] = set()
    for job, path in pairs:
        if job.name not in found and path not in taken and _is_input_of(job, path):
            found[job.name] = path
            taken.add(path)
    return found


def _has_left(old: Path, new: Path, out: Path) -> bool:
    """Tell whether an input is gone, or was copied along with the output folder."""
    is_nearer = _n_shared(new.parts, out.parts) > _n_shared(old.parts, out.parts)
    return is_nearer or not old.exists()


def _is_input_of(job: Job, path: Path) -> bool:
    if job.inputs:
        return not changed(job.inputs, path.parent)
    return not job.outputs  # its content is unknown, but it has no results to lose


def _shared_ending(pair: tuple[Job, Path]) -> int:
    job, path = pair
    return _n_shared(Path(job.input).parts[::-1], path.parts[::-1])


def _n_shared(first: Sequence[str], second: Sequence[str]) -> int:
    """Count the parts that two paths start with alike."""
    pairs = zip(first, second, strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _long_name(path: Path, depth: int) -> str:
    above = path.parent.relative_to(home_of(path.parent) or path.anchor).parts
    folders = above[-depth:] if depth else ()
    name = "_".join([*folders, stem(path)]).encode(errors="replace")
    return re.sub(r"[\x00-\x1f]", "_", name[-_LONGEST_NAME:].decode(errors="ignore"))
