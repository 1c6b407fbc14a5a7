"""Run a benchmark: ``python -m benchmarks NAME [options]``.

A benchmark is a module with a function ``main``. Each parameter of that function is an
option, with the parameter's default, and is required if it has none. The module's
``CHOICES`` may limit an option's values.
"""

import argparse
import importlib
import inspect
import sys
import warnings
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple


class Benchmark(NamedTuple):
    """Where a benchmark is, what it measures, and its default number of threads."""

    module: str
    summary: str
    threads: int | None = None  # as many as BLAS chooses


BENCHMARKS = {
    "scorecard": Benchmark("scorecard.run", "the cleaner beside its peers", 1),
    "cleaning-checks": Benchmark("cleaning_checks", "the cleaner on other cases", 1),
    "cleaning-costs": Benchmark("cleaning_costs", "the cleaners' time and memory", 1),
    "sources": Benchmark("sources", "known dipoles, before and after cleaning", 1),
    "meg-costs": Benchmark("meg_costs", "the time and memory of cleaning MEG"),
    "stream-costs": Benchmark("stream_costs", "a stream's load and latency", 1),
    "artifacts": Benchmark("artifacts", "the components mode on known artifacts"),
    "long": Benchmark("long", "the command line on long recordings"),
    "cohort": Benchmark("cohort", "the command line on many recordings", 1),
    "speed": Benchmark("speed", "the ICA's time beside MNE's methods"),
    "separation": Benchmark("separation", "the ICA's quality beside AMICA", 1),
    "known-sources": Benchmark("known_sources", "the ICA's error on known sources"),
    "sizes": Benchmark("sizes", "the default calls at 1 kHz and on dense caps", 1),
    "scale": Benchmark("scale", "the ICA's time and memory by size"),
    "short-blocks": Benchmark("short_blocks", "the ICA on 1,000 samples"),
    "limit": Benchmark("limit", "the ICA's loops beside the machine's limit"),
    "paper": Benchmark("paper.run", "the paper's simulations"),
    "atrial": Benchmark("atrial", "atrial activity in 12 leads"),
    "atrial-holter": Benchmark("atrial_holter", "atrial activity in long records"),
    "fit-detector": Benchmark("fit_detector", "fit the atrial detector's weights"),
}


def _flag(text: str) -> dict[str, Any]:
    return {"action": "store_true", "help": text}


def _value(kind: type, metavar: str, text: str) -> dict[str, Any]:
    return {"type": kind, "metavar": metavar, "help": text}


def _values(kind: type, text: str, nargs: str = "+") -> dict[str, Any]:
    return {"type": kind, "nargs": nargs, "help": text}


OPTIONS = {
    "threads": _value(int, "N", "BLAS threads, for every method"),
    "data": _value(Path, "DIR", "the folder of recordings that are not downloaded"),
    "tuning": _flag("use the half of the data that thresholds were set on"),
    "jobs": _value(int, "N", "processes; -1 gives one for each core"),
    "only": _values(str, "run these parts alone"),
    "write": _flag("write the results into the repository"),
    "recompute": _flag("run the peers even where their scores are cached"),
    "cached_only": _flag("leave out a peer's row unless it is cached"),
    "methods": _values(str, "run these cleaners alone"),
    "each": _flag("also print the value of each recording"),
    "save": _value(Path, "FILE", "save the value of each recording as JSON"),
    "against": _value(Path, "FILE", "print the changes from a saved run"),
    "dither": _value(int, "SEED", "add 0.1 µV of noise to the input of our modes"),
    "peers": _values(str, "the methods to compare with", "*"),
    "recordings": _values(str, "the recordings to fit"),
    "subjects": _values(int, "subjects of eegmmidb"),
    "repeats": _value(int, "N", "repeats of each of our calls"),
    "modes": _values(str, "the cleaner's modes"),
    "minutes": _values(int, "lengths of the recording"),
    "hours": _values(float, "lengths of the record", "*"),
    "figure": _value(Path, "FILE", "save the figure"),
    "out": _value(Path, "DIR", "the folder for the figures"),
    "quick": _flag("10 trials, not 1,000"),
}


def load(name: str) -> ModuleType:
    """Import one benchmark, so that it needs none of the others' packages."""
    return importlib.import_module(f".{BENCHMARKS[name].module}", __package__)


def parse(arguments: list[str]) -> dict[str, Any]:
    """Return the benchmark's name and its options."""
    parser = argparse.ArgumentParser("python -m benchmarks")
    commands = parser.add_subparsers(dest="name", metavar="NAME", required=True)
    for name, benchmark in BENCHMARKS.items():
        command = commands.add_parser(name, help=benchmark.summary)
        if arguments[:1] != [name]:
            continue
        module = load(name)
        command.description = module.__doc__
        command.add_argument(
            "--threads", default=benchmark.threads, **OPTIONS["threads"]
        )
        choices = getattr(module, "CHOICES", {})
        for option, parameter in inspect.signature(module.main).parameters.items():
            settings = dict(OPTIONS[option])
            if parameter.default is parameter.empty:
                settings["required"] = True
            else:
                settings["default"] = parameter.default
            if option in choices:
                settings["choices"] = list(choices[option])
            command.add_argument(f"--{option.replace('_', '-')}", **settings)

    options = vars(parser.parse_args(arguments))
    if options.get("data") and not options["data"].is_dir():
        parser.error(f"--data is not a folder: {options['data']}")
    return options


def main(arguments: list[str]) -> None:
    """Set up what all benchmarks share, and run one."""
    options = parse(arguments)

    # Imported late, so that listing the benchmarks is quick.
    import mne
    from threadpoolctl import threadpool_limits

    from .report import machine

    mne.set_log_level("error")
    warnings.simplefilter("ignore", RuntimeWarning)  # advice about each recording
    benchmark = load(options.pop("name"))
    with threadpool_limits(options.pop("threads")):
        print(machine(), end="\n\n", flush=True)
        benchmark.main(**options)


if __name__ == "__main__":
    main(sys.argv[1:])
