"""What the user changed in a recording's table or cleaner, and how none of it is lost.

The table and the saved cleaner both hold the labels. The receipt's ``user_labels`` says
which were last applied, and so in which of the two a label was changed since.
"""

import hashlib
import itertools
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from .._checks.data import listed
from .._cleaning.cleaner import ArtifactCleaner, decisions_of, read_cleaner
from .._io.files import staged
from .._io.text import is_unicode
from .components import Notes, fit_id, read_table
from .destination import CLEANER, TABLE, Destination
from .fingerprints import changed
from .job import Job, one_line


@dataclass(frozen=True)
class Edits:
    """Where the user departs from what one fit proposed."""

    fit: str | None = None
    labels: dict[int, str] = field(default_factory=dict)
    bads: list[str] | None = None
    notes: Notes = field(default_factory=dict)

    def apply_to(self, cleaner: ArtifactCleaner) -> None:
        """Give a cleaner of that fit these edits, and no others."""
        fit = decisions_of(cleaner).fit
        cleaner.labels = [
            self.labels.get(*own) for own in enumerate(fit.labelling.proposed)
        ]
        cleaner.bads = list(fit.proposed_bads if self.bads is None else self.bads)


def edits_of(cleaner: ArtifactCleaner) -> Edits:
    """Return the edits that a cleaner holds."""
    decisions = decisions_of(cleaner)
    fit, labels, bads = decisions
    own = {k: labels[k] for k in decisions.overruled}
    return Edits(fit_id(fit.ica), own, None if bads == fit.proposed_bads else bads)


def decisions_id(cleaner: ArtifactCleaner) -> str:
    """Return a name for all that decides what a cleaner does."""
    fit, labels, bads = decisions_of(cleaner)
    digest = hashlib.sha256("\n".join([*labels, *sorted(bads)]).encode())
    return f"{fit_id(fit.ica)}-{digest.hexdigest()[:8]}"


def as_words(labels: dict[int, str]) -> str:
    """Return "3:brain 5:eog", as in the results."""
    return " ".join(f"{k}:{label}" for k, label in sorted(labels.items()))


class Review:
    """The table and the cleaner that earlier runs left for a job."""

    def __init__(self, job: Job, destination: Destination) -> None:
        self.job, self.out = job, destination.out
        self.table, self.saved = (
            self.out / destination.file(job, ending) for ending in (TABLE, CLEANER)
        )
        self._contents = self._read_bytes()
        self.table_in_use = Path(destination.file_of_fit(job, TABLE)).name
        self._in_use = self.out / destination.file_of_fit(job, CLEANER)
        self.is_carried, self._why_not = False, "this run has no labels"
        if job.shares_fit:
            self._why_not = "its session now has one fit"
        self._doubts: list[str] = []  # why edits that were applied may yet be lost
        self.notes: Notes = {}

    def edited_cleaner(self) -> ArtifactCleaner:
        """Return the saved cleaner, with the table's labels."""
        try:
            cleaner = read_cleaner(self.saved)
        except ValueError as error:
            raise ValueError(
                f"{error} To fit again, pass --overwrite. Your labels are kept."
            ) from error
        self._check_is_ours(cleaner)
        self._carry(self._edits(cleaner), cleaner)
        return cleaner

    def session_cleaner(self) -> ArtifactCleaner:
        """Return the cleaner that a run shares, as its session's job left it."""
        cleaner = read_cleaner(self._in_use)
        if decisions_id(cleaner) != self.job.decisions:
            raise ValueError(
                f"{self._in_use.name} was saved while the runs were being cleaned. Run "
                "the same command again."
            )
        return cleaner

    def has_new_labels(self) -> bool:
        """Tell whether the edits differ from those that the results were made with."""
        edits = edits_of(self.edited_cleaner())
        return as_words(edits.labels) != self.job.results.get("user_labels")

    def carry_over(self, new: ArtifactCleaner) -> None:
        """Give a new fit the user's edits, if it found the very same components."""
        old = None
        if self.job.results and not self.job.fit:
            self._why_not = "the run that wrote the table saved no cleaner"
            return
        with suppress(OSError, ValueError):  # the table alone will do
            old = read_cleaner(self.saved)
        try:
            edits = self._edits(old)
        except ValueError as error:
            self._why_not = f"they cannot be read ({one_line(error)})"
            return
        if edits.fit != fit_id(new.ica_):
            self._why_not = "the new fit has other components"
            return
        self._carry(edits, new)
        held = edits_of(new)
        labels = {k: x for k, x in edits.labels.items() if k not in held.labels}
        absorbed = as_words(labels).split()
        if edits.bads is not None and held.bads is None:
            absorbed.append("the bad channels")
        if absorbed:
            self._doubts.append(
                f"These options propose what you had set ({listed(absorbed)}). That no "
                "longer counts as an edit, so other options will not keep it."
            )

    def protect(self, folder: Path) -> list[str]:
        """Keep what the new files in ``folder`` would undo. Return what to tell."""
        contents = self._read_bytes()
        if self.is_carried and contents != self._contents:
            raise ValueError(
                "Its table or cleaner was saved while it was being cleaned, so nothing "
                "was replaced. Run the same command again."
            )
        if self._doubts:
            copies = self._copy_aside(contents, folder)
            return [" ".join([*self._doubts, f"Your edits are kept in {copies}."])]
        is_same = all(_content(folder / x.name) == contents[x] for x in contents)
        if self.is_carried or is_same or not self._is_edited():
            return []
        message = self.set_aside(folder, self._why_not)
        if self.job.command == "clean":
            message += f" Enter those that still hold in the new {self.table_in_use}."
        return [message]

    def set_aside(self, folder: Path, why: str) -> str:
        """Copy the edited files, by way of a scratch folder. Return what to tell."""
        copies = self._copy_aside(self._read_bytes(), folder)
        return f"Your edits were not applied, as {why}. They are kept in {copies}."

    def _copy_aside(self, contents: dict[Path, bytes], folder: Path) -> str:
        """Write the files under names that are free, and return those."""
        for number in itertools.count(1):
            copies = {
                file.with_stem(f"{file.stem}-edited-{number}"): content
                for file, content in contents.items()
            }
            if all(_content(copy) in (None, x) for copy, x in copies.items()):
                break
        with staged(self.table.parent, folder.parent) as scratch:
            for copy, content in copies.items():
                (scratch / copy.name).write_bytes(content)
        return " and ".join(copy.name for copy in copies)

    def _check_is_ours(self, cleaner: ArtifactCleaner) -> None:
        """Refuse a cleaner that this job did not fit, as its results would claim."""
        stated = vars(decisions_of(cleaner).fit.params)
        # The picks may have been renamed, and the decomposition shows them anyway.
        others = [
            name.replace("_", "-")
            for name, value in self.job.options.items()
            if name not in ("picks", "fit_per") and stated[name] != value
        ]
        if others or fit_id(cleaner.ica_) != self.job.fit:
            why = (
                f"it differs in {listed(others)}" if others else "its components differ"
            )
            raise ValueError(
                f"{self.saved.name} is not the cleaner that was fitted to this "
                f"recording: {why}. Put that one back, or move this one away. The same "
                "command then fits again, and keeps the labels of its table."
            )

    def _carry(self, edits: Edits, cleaner: ArtifactCleaner) -> None:
        edits.apply_to(cleaner)
        self.is_carried, self.notes = True, edits.notes
        texts = (text for own in self.notes.values() for text in own.values())
        if not all(map(str.isascii, texts)) and not is_unicode(self.table):
            self._doubts.append(
                f"{self.table.name} was not saved as UTF-8, so your notes were read as "
                "Windows-1252. If that encoding is wrong, so are some of their letters."
            )

    def _edits(self, cleaner: ArtifactCleaner | None) -> Edits:
        """Return the cleaner's edits, and over them what changed in the table."""
        saved = edits_of(cleaner) if cleaner else Edits()
        if not self.table.is_file():
            return saved
        fit, entries = read_table(self.table, cleaner)
        words = self.job.results.get("user_labels", "").split()
        applied = {int(k): label for k, label in (word.split(":") for word in words)}
        labels = {}
        for k, (label, proposed, _) in entries.items():
            if cleaner:
                proposed = decisions_of(cleaner).fit.labelling.proposed[k]
                if label == applied.get(k, proposed):
                    label = cleaner.labels[k]
            if label != proposed:
                labels[k] = label
        notes = {k: entry.notes for k, entry in entries.items() if entry.notes}
        return Edits(saved.fit or fit, labels, saved.bads, notes)

    def may_have_edits(self) -> bool:
        """Tell whether the files hold edits, or cannot be read as a faulty one."""
        try:
            return self._is_edited()
        except (OSError, ValueError):
            return True

    def _is_edited(self) -> bool:
        """Tell whether the files hold anything that this program did not decide."""
        names = {file.relative_to(self.out).as_posix() for file in self._read_bytes()}
        known = {name: was for name, was in self.job.outputs.items() if name in names}
        if names - known.keys() or changed(known, self.out):
            return True
        if not self.job.fit:  # then there are no labels to edit
            return False
        edits = self._edits(read_cleaner(self.saved) if self.saved.is_file() else None)
        return bool(edits.labels or edits.notes or edits.bads is not None)

    def _read_bytes(self) -> dict[Path, bytes]:
        return {x: x.read_bytes() for x in (self.table, self.saved) if x.is_file()}


def _content(file: Path) -> bytes | None:
    return file.read_bytes() if file.is_file() else None
