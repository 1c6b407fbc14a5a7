"""What the live command prints: a line of status, and warnings in its own terms."""

import re
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import mne
from tqdm import tqdm

from .._batch.job import one_line
from .printing import complain, printable, say

Status = Callable[[str], None]

# Seconds from one status to the next: on a terminal, and in a log file.
_ON_TERMINAL, _IN_LOG = 0.5, 30.0
# The cleaner words its remedies for a recording in Python. A sentence that matches one
# of these gives way to what can be done at an amplifier.
_REMEDIES = {
    r"set_eeg_reference": (
        "Set the amplifier to that reference, or leave out --cleaner, to calibrate."
    ),
    r"[Mm]ultiply the data": (
        "Give the true unit with --unit or --scale, or calibrate again."
    ),
    r"cleaner\.bads|set_montage|axes of the montage|original recording's info": (
        "Improve the contact of bad electrodes. If positions are missing or wrong, "
        "give standard names with --ch-names, or correct the stream's description."
    ),
    r"info\[.bads.\]|mark (it|the channel) as bad": (
        "Improve the contact of bad electrodes, or leave them out with --picks."
    ),
    r"rename_channels|set_channel_types": (
        "If names or types are wrong, pass --ch-names or --ch-types."
    ),
    r"blinks.* as BAD": "The program that reads the stream has to reject any blinks.",
    r"\bBAD\b": "Calibrate again, for longer and while sitting still.",
}
_FLAGS = {
    r"line_freq=\[([^\]]*)\]": lambda x: f"--line-freq {x[1].replace(' ', '')}",
    r"\b(line_freq|n_components|min_evidence)\b": lambda x: (
        f"--{x[1].replace('_', '-')}"
    ),
    r"(?<=as )picks|the picks": lambda _: "--picks",
    r"pass None": lambda _: "leave it out",
    r"fit again": lambda _: "calibrate again",
}


def in_own_terms(message: str) -> str:
    """Replace the remedies that need Python by those of the live command."""
    sentences = []
    for sentence in re.split(r"(?<=\.) (?=[A-Z])", message):
        found = (x for words, x in _REMEDIES.items() if re.search(words, sentence))
        sentences.append(next(found, sentence))
    message = " ".join(dict.fromkeys(sentences))
    for words, flag in _FLAGS.items():
        message = re.sub(words, flag, message)
    return message


@contextmanager
def status_line() -> Iterator[Status]:
    """Return a function that rewrites one line on a terminal, or else logs seldom."""
    due = 0.0

    def status(text: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + (_IN_LOG if line.disable else _ON_TERMINAL)
            say(text) if line.disable else line.set_description_str(printable(text))

    with tqdm(bar_format="{desc}", disable=None, leave=False) as line:
        yield status


@contextmanager
def plain_messages() -> Iterator[None]:
    """Print each warning when it first comes, as one line. Reword errors too."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if (text := in_own_terms(one_line(message))) not in shown:
            shown.add(text)
            complain(f"warning: {text}")

    with mne.utils.use_log_level("warning"), warnings.catch_warnings():
        warnings.simplefilter("always", RuntimeWarning)
        warnings.showwarning = show
        try:
            yield
        except ValueError as error:
            raise ValueError(in_own_terms(one_line(error))) from error
