"""Measure how far cleaning moves known dipoles, which are added to real recordings.

Each is averaged over its trials and localised, with no cleaning and after each mode.
The lead fields are those that made it, so what is left is due to noise and cleaning.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from mne_robustica import remove_artifacts

from . import localising
from .eeg_data import HELD_OUT, TEN_TWENTY, TUNING, for_cleaners
from .localising import METHODS, Head, Planted, Responses, millimetres, plant
from .meg_measures import load_sample
from .pages import write_tables
from .report import table

UNCLEANED = "No cleaning"
TARGETED = "Targeted"
FILTERED = "Components"
PLAIN = "Components, plain forward"
FAULT = "Components, plain forward, default rank"

_EARS = ["T9", "T10"]  # the reference that the cleaner is not told, and does not see
_COUNTS = 16, 150  # dipoles in a recording, and trials of each
_MEG_COUNTS, _MEG_SEEDS = (10, 20), 3  # that recording lasts 24 s
_LIMITS = 5, 10  # millimetres
_FITTED = 6  # dipoles of each recording that mne.fit_dipole gets, as it is slow


class Case(NamedTuple):
    """A kind of recording. Those with ``mistakes`` also get a plain forward model."""

    title: str
    n_channels: int
    moment: float = 100e-9  # Am; 64 channels then find most dipoles within 5 mm
    knows_reference: bool = True
    mistakes: bool = False


CASES = {
    "64": Case("64 channels", 64, mistakes=True),
    "62-ears": Case("62, unknown reference", 64, knows_reference=False),
    "64-weak": Case("64, 25 nAm", 64, 25e-9),
    "19": Case("19 channels", 19, mistakes=True),
    "19-ears": Case("19, unknown reference", 19, knows_reference=False),
    "19-strong": Case("19, 400 nAm", 19, 400e-9),
    "meg": Case("MEG", 306, mistakes=True),
}
CHOICES = {"only": CASES}

Found = dict[tuple[str, str], np.ndarray]  # places, by cleaning and method


def eeg_case(
    raw: mne.io.BaseRaw, head: Head, case: Case, seed: int
) -> tuple[Planted, Head]:
    """Add dipoles to a full cap, and give it the channels and reference of a case."""
    planted = plant(raw, head, _COUNTS, case.moment, np.random.default_rng(seed))
    raw = planted.raw
    if not case.knows_reference:
        raw.set_eeg_reference(_EARS).drop_channels(_EARS)
    if case.n_channels == len(TEN_TWENTY):
        raw.pick(TEN_TWENTY)
    raw.set_eeg_reference(projection=True)
    if case.knows_reference:
        raw.apply_proj()
    forward = mne.pick_channels_forward(head.forward, raw.ch_names)
    return planted, head._replace(forward=forward)


def cleanings(
    planted: Planted, forward: mne.Forward, mistakes: bool
) -> Iterator[tuple[str, Responses, mne.Forward]]:
    """Yield what an inverse method is given after each way of cleaning."""
    raw, events = planted.raw, planted.events
    yield UNCLEANED, Responses.of(raw, events, None), forward
    cleaned = remove_artifacts(raw, events=events)
    yield TARGETED, Responses.of(cleaned.inst, events, cleaned.rank), forward
    cleaned = remove_artifacts(raw, mode="components", events=events)
    responses = Responses.of(cleaned.inst, events, cleaned.rank)
    yield FILTERED, responses, cleaned.cleaner.apply(forward)
    if mistakes:
        yield PLAIN, responses, forward
        yield FAULT, Responses.of(cleaned.inst, events, None), forward


def localised(
    planted: Planted, head: Head, mistakes: bool, with_fits: bool = False
) -> Found:
    """Find the dipoles in each way. If MNE refuses a matrix, they are at infinity."""
    found = {}
    for cleaning, responses, forward in cleanings(planted, head.forward, mistakes):
        for name, method in METHODS.items():
            try:
                found[cleaning, name] = method(responses, forward)
            except ValueError as error:
                if "matrix" not in str(error).lower():  # singular, or not positive
                    raise
                found[cleaning, name] = np.full_like(planted.places, np.inf)
        if with_fits and cleaning in (UNCLEANED, TARGETED, PLAIN):
            few = responses.peaks.copy().crop(None, responses.peaks.times[_FITTED - 1])
            places = localising.fit_dipoles(responses._replace(peaks=few), head)
            found[cleaning, "fit_dipole"] = places
    return found


class Tally:
    """The distances of all dipoles of a case, by cleaning and method."""

    def __init__(self) -> None:
        self.shifts: dict[tuple[str, str], list[float]] = defaultdict(list)
        self.errors: dict[tuple[str, str], list[float]] = defaultdict(list)

    def add(self, found: Found, truth: np.ndarray) -> None:
        """Measure from where they are found without cleaning, and from the truth."""
        for (cleaning, method), places in found.items():
            before = found[UNCLEANED, method]
            self.shifts[cleaning, method] += [*millimetres(places, before)]
            self.errors[cleaning, method] += [
                *millimetres(places, truth[: len(places)])
            ]

    def cells(self, cleaning: str, method: str) -> list[str]:
        """Give the shares that moved beyond the limits, and the median error."""
        shifts = np.array(self.shifts[cleaning, method])
        shares = " / ".join(f"{100 * np.mean(shifts > x):.0f}" for x in _LIMITS)
        error = np.median(self.errors[cleaning, method])
        return [
            "–" if cleaning == UNCLEANED else shares,
            f"{error:.0f}" if np.isfinite(error) else "fails",
        ]

    def rows(self, methods: Sequence[str]) -> Iterator[list[str]]:
        """Yield one for each cleaning that the methods were run on."""
        for cleaning, method in list(self.shifts):
            if method == methods[0]:
                yield [cleaning, *(x for m in methods for x in self.cells(cleaning, m))]


def _eeg_tally(case: Case, subjects: Sequence[int], head: Head) -> Tally:
    tally = Tally()
    for subject in subjects:
        planted, own = eeg_case(for_cleaners(subject), head, case, subject)
        found = localised(planted, own, case.mistakes, with_fits=case == CASES["64"])
        tally.add(found, planted.places)
    return tally


def _meg_tally(case: Case, folder: Path, first_seed: int) -> Tally:
    raw, tally = load_sample(folder).pick(["meg", "eog"]), Tally()
    raw.info["bads"] = ["MEG 2443"]
    head = Head.of(raw.info)
    for seed in range(first_seed, first_seed + _MEG_SEEDS):
        planted = plant(
            raw, head, _MEG_COUNTS, case.moment, np.random.default_rng(seed)
        )
        planted.raw.apply_proj()
        tally.add(localised(planted, head, case.mistakes), planted.places)
    return tally


def _table(tallies: dict[str, Tally], methods: Sequence[str]) -> str:
    rows = []
    for case, tally in tallies.items():
        for k, row in enumerate(tally.rows(methods)):
            rows.append(["" if k else CASES[case].title, *row])
    headings = [x for name in methods for x in (f"{name}: moved, %", "error, mm")]
    return table(["Recording", "Cleaning", *headings], rows)


def main(
    data: Path, only: Sequence[str] = (), tuning: bool = False, write: bool = False
) -> None:
    """Print the tables of docs/sources.md."""
    if write and (tuning or only):
        raise SystemExit("--write needs all cases, on the held-out subjects.")
    subjects = TUNING if tuning else HELD_OUT
    head, tallies = Head.of(for_cleaners(subjects[0]).info), {}
    for case in only or CASES:
        if case == "meg":
            tallies[case] = _meg_tally(CASES[case], data, 0 if tuning else _MEG_SEEDS)
        else:
            tallies[case] = _eeg_tally(CASES[case], subjects, head)
        print(_table({case: tallies[case]}, list(METHODS)), flush=True)
    tables = {"sources": _table(tallies, list(METHODS))}
    print(tables.setdefault("fit-dipole", _table(tallies, ["fit_dipole"])))
    if write:
        write_tables(tables)
