"""The live command: read an LSL stream, clean it, and publish the result."""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import mne
import numpy as np
from tqdm import tqdm

from .._batch.job import one_line
from .._checks.data import listed
from .._cleaning.base.checks import checked_source
from .._cleaning.cleaner import ArtifactCleaner, decisions_of, facts_of, read_cleaner
from .._cleaning.matching import matched
from .._cleaning.stream import check_delay
from .._core.samples import Array
from .._io.files import check_target
from .._io.lsl import Publisher, Source
from .calibration import calibration_raw
from .printing import complain, printable, say

_CALIBRATION = 60.0  # seconds, by default
_CHECKED = 2.0  # seconds that show whether a stored cleaner suits the stream
_FIT_OPTIONS = ("mode", "kinds", "picks", "line_freq", "n_components", "min_evidence")
# Seconds from one status to the next: on a terminal, and in a log file.
_ON_TERMINAL, _IN_LOG = 0.5, 30.0


def prepare_cleaner(arguments: argparse.Namespace) -> ArtifactCleaner:
    """Return the stored cleaner, or one to fit. Refuse bad usage before any waiting."""
    options = {k: v for k in _FIT_OPTIONS if (v := getattr(arguments, k)) is not None}
    if arguments.cleaner is None:
        cleaner = ArtifactCleaner(**options)
    elif options or arguments.save:
        flag = f"--{next(iter(options), 'save').replace('_', '-')}"
        raise ValueError(f"{flag} is for a calibration. Leave it out, or --cleaner.")
    else:
        cleaner = read_cleaner(arguments.cleaner)
    check_delay(arguments.delay, cleaner.mode)
    if (path := arguments.save) is not None:
        if path.suffix != ".npz":
            raise ValueError("The name after --save must end in .npz.")
        if path.expanduser().exists() and not arguments.overwrite:
            raise ValueError(
                f"{path} exists. Pass --overwrite, or choose another name."
            )
        check_target(path, overwrite=True)
    return cleaner


def run_live(arguments: argparse.Namespace, cleaner: ArtifactCleaner) -> int:
    """Run until Ctrl-C, which is the usual way to end."""
    try:
        with _plain_warnings(), _status_line() as status:
            source = Source(arguments.name, arguments.source_id, arguments.unit)
            while not source.connect():
                seen = listed(source.seen) or "none"
                status(f"Waiting for {source.name}. Streams in reach: {seen}")
            n_channels, sfreq = source.info["nchan"], source.info["sfreq"]
            say(f"{source.name}: {n_channels} channels at {sfreq:g} Hz")
            _calibrate(cleaner, source, arguments, status)
            _Relay(cleaner, source, arguments.delay).run(status)
    except KeyboardInterrupt:
        say("Stopped.")
    return 0


def _calibrate(
    cleaner: ArtifactCleaner,
    source: Source,
    arguments: argparse.Namespace,
    status: Callable[[str], None],
) -> None:
    """Fit the cleaner to the next seconds, or check the stored one against them."""
    if arguments.cleaner is not None:
        matched(
            decisions_of(cleaner), checked_source(_record(source, _CHECKED, status))
        )
    else:
        seconds = arguments.calibrate or _CALIBRATION
        say(f"Calibrating for {seconds:g} s. Blink and look around as usual.")
        cleaner.fit(_record(source, seconds, status))
    facts = facts_of(cleaner)
    say(f"Components: {facts['labels']}. Bad channels: {facts['bads']}.")
    if arguments.save is not None:
        cleaner.save(arguments.save, overwrite=arguments.overwrite)
        say(f"Saved the cleaner as {arguments.save}")


def _record(
    source: Source, seconds: float, status: Callable[[str], None]
) -> mne.io.BaseRaw:
    """Collect some seconds, with a sample of NaN for each time the source was away."""
    sfreq, parts, count = source.info["sfreq"], [], 0
    gap = np.full((1, source.info["nchan"]), np.nan)
    for chunk in _chunks(source, status):
        parts.append(gap if chunk is None else chunk[0])
        count += len(parts[-1])
        if count >= seconds * sfreq:
            break
        status(f"Recorded {count / sfreq:.0f} of {seconds:g} s")
    return calibration_raw(np.vstack(parts).T, source.info)


def _chunks(
    source: Source, status: Callable[[str], None]
) -> Iterator[tuple[Array, Array] | None]:
    """Yield data and time stamps for ever, and None whenever the source goes away."""
    is_away = False
    while True:
        data, timestamps = source.pull()
        if len(data):
            if is_away:
                say(f"{source.name} is back.")
            is_away = False
            yield data, timestamps
        elif source.is_away:
            if not is_away:
                say(f"{source.name} has gone away.")
                yield None
            is_away = True
            status(f"Waiting for {source.name}")
            try:
                source.connect()
            except ValueError as error:
                warnings.warn(str(error), RuntimeWarning, stacklevel=1)


class _Relay:
    """Publish each of the source's samples once, under its own time stamp."""

    def __init__(self, cleaner: ArtifactCleaner, source: Source, delay: float) -> None:
        self.cleaner, self.source, self.delay = cleaner, source, delay
        self.name = f"{source.name}-clean"
        self.n_published = self.n_unrepaired = 0
        self._start()
        self.publisher = Publisher(source, self.name)

    def run(self, status: Callable[[str], None]) -> None:
        sfreq, n_channels = self.source.info["sfreq"], self.source.info["nchan"]
        self.source.skip()
        delay = 1e3 * self.stream.delay_samples / sfreq
        say(f"Publishing {self.name}, {delay:.0f} ms late. Ctrl-C stops.")
        for chunk in _chunks(self.source, status):
            if chunk is None:  # bring out the samples that are still within the delay
                n_times = self.stream.delay_samples
                self._pass(np.full((n_times, n_channels), np.nan), np.zeros(n_times))
                self._start()
                continue
            self._pass(*chunk)
            status(
                f"{self.n_published / sfreq:.0f} s cleaned, "
                f"{self.n_unrepaired / sfreq:.1f} s unrepaired, "
                f"interpolating {listed(self.stream.interpolated, 4) or 'nothing'}"
            )

    def _start(self) -> None:
        self.stream = self.cleaner.stream(self.delay, info=self.source.info)
        self.n_empty = self.stream.delay_samples  # at its start, which hold no data

    def _pass(self, data: Array, timestamps: Array) -> None:
        data, timestamps = self.stream.callback(data, timestamps, self.source.info)
        real = slice(self.n_empty, None)
        self.n_empty = max(self.n_empty - len(data), 0)
        self.publisher.push(data[real], timestamps[real], self.stream.unrepaired[real])
        self.n_published += len(data[real])
        self.n_unrepaired += int(self.stream.unrepaired[real].sum())


@contextmanager
def _status_line() -> Iterator[Callable[[str], None]]:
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
def _plain_warnings() -> Iterator[None]:
    """Print each warning when it first comes, as one line."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if (text := one_line(message)) not in shown:
            shown.add(text)
            complain(f"warning: {text}")

    with mne.utils.use_log_level("warning"), warnings.catch_warnings():
        warnings.simplefilter("always", RuntimeWarning)
        warnings.showwarning = show
        yield
