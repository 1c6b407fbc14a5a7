"""The peers' scores, kept in the repository as they take over an hour to compute.

An entry is found by the peer, its package's version and the case, and holds a value for
each measure. It does not know the code that measured it: after a change to a measure or
to a loader, run the benchmark with ``--recompute``.
"""

import json
import math
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from packaging.version import Version

from mne_robustica._io.files import write_text

Scores = dict[str, float]

FILE = Path(__file__).with_name("peer_scores.json")
_DECIMALS = 5  # two more than any table shows
_SEPARATOR = " | "


def installed_version(package: str) -> str | None:
    """Return a package's version, or None if it is not installed."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def to_json(scores: Scores) -> dict[str, float | None]:
    """Round scores, and turn NaN, which JSON lacks, into None."""
    return {
        name: None if math.isnan(value) else round(value, _DECIMALS)
        for name, value in scores.items()
    }


def from_json(stored: dict[str, float | None]) -> Scores:
    """Turn None back into NaN."""
    return {name: math.nan if x is None else x for name, x in stored.items()}


class PeerScores:
    """The cached scores of one peer.

    They are those of the installed version, or without one, of the newest in the file.
    """

    def __init__(self, peer: str, package: str, file: Path = FILE) -> None:
        self._peer, self._file = peer, file
        self.version = installed_version(package)
        self.is_installed = self.version is not None
        if not self.is_installed:
            keys = [key.split(_SEPARATOR) for key in self._read()]
            versions = [version for name, version, _ in keys if name == peer]
            self.version = max(versions, key=Version, default=None)

    def get(self, case: str, measures: Sequence[str]) -> Scores | None:
        """Return the measures of a case, or None unless all of them are there."""
        entry = self._read().get(self._key(case), {})
        if not all(name in entry for name in measures):
            return None
        return from_json({name: entry[name] for name in measures})

    def put(self, case: str, measures: Sequence[str], scores: Scores) -> None:
        """Store the named measures alone, so that a time among the scores is not."""
        entries = self._read()
        entry = entries.setdefault(self._key(case), {})
        entry |= to_json({name: scores[name] for name in measures})
        # One line for each entry keeps the file short and its changes readable.
        lines = [
            f"{json.dumps(key)}: {json.dumps(entries[key], sort_keys=True)}"
            for key in sorted(entries)
        ]
        write_text(self._file, "{\n" + ",\n".join(lines) + "\n}\n")

    def _key(self, case: str) -> str:
        return _SEPARATOR.join([self._peer, str(self.version), case])

    def _read(self) -> dict[str, dict[str, float | None]]:
        if not self._file.exists():
            return {}
        return json.loads(self._file.read_text(encoding="utf-8"))
