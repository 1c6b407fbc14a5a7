"""The commands and their options."""

import argparse
import math
import re
from pathlib import Path
from typing import Any

from .. import __version__

_EXAMPLES = {
    "demo": ["demo", "demo sub-01.edf --out results"],
    "fit": [
        "fit data/*.edf --out ica --n-components 20",
        "fit sub-01_raw.fif --out ica --n-sources 1 --reference ECG",
    ],
    "clean": [
        "clean data/*/*_raw.fif --out cleaned --jobs 4",
        "clean BIDS_ROOT --out cleaned --subjects 01 02 --tasks rest",
        "clean BIDS_ROOT --out cleaned --fit-per session",
        "clean sub-01-epo.fif --out cleaned --kinds eog,line",
    ],
    "atrial": [
        "atrial records/*.hea --out atrial",
        "atrial records/*.hea --out atrial --scheduler tcp://HOST:8786",
    ],
    "live": [
        "live STREAM_NAME --calibrate 60 --save sub-01-cleaner.npz",
        "live STREAM_NAME --cleaner sub-01-cleaner.npz --delay 0.25",
    ],
}
_STATUS = """exit status: 0 if every input is done, 1 if any is not, 2 for bad usage.
After an interruption, the same command resumes."""
_REVIEW = """\
to overrule: change a label in a recording's components.tsv, and run the same
command again. Only that recording, or that session, is redone, with no new fit."""
_CHANNEL_TYPES = (
    *("eeg", "eog", "ecg", "emg", "stim", "misc"),
    *("seeg", "ecog", "dbs", "mag", "grad"),
)
# Arguments that say where and how to run. All others change the results.
RUN_ARGUMENTS = (
    *("command", "files", "subjects", "tasks"),
    *("out", "overwrite", "reports", "jobs", "scheduler"),
)


def build_parser() -> argparse.ArgumentParser:
    """Describe the command line."""
    parser = argparse.ArgumentParser(
        "mne-robustica",
        description="Fast, deterministic ICA for EEG, MEG and ECG recordings.",
        epilog=_examples([lines[0] for lines in _EXAMPLES.values()]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "--version", action="version", version=f"%(prog)s {__version__}"
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    demo = _command(commands, "demo", "clean simulated EEG, or one recording")
    demo.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a recording")
    demo.add_argument(
        "--out",
        type=Path,
        default=Path("robustica-demo"),
        metavar="DIR",
        help="folder for the report (default: %(default)s)",
    )
    demo.add_argument(
        "--overwrite",
        action="store_true",
        help="replace a report, not number a new one",
    )

    _mode(demo.add_argument)

    _fit_options(_batch_command(commands, "fit", "decompose recordings"))

    add = _batch_command(commands, "clean", "remove artifacts from EEG or MEG")
    _mode(add)
    _cleaning_options(add)
    add(
        "--fit-per",
        choices=("run", "session"),
        help="session fits all runs of a subject's session in a BIDS data set at once, "
        "with one table of labels (default: run)",
    )

    about = "extract atrial activity from ECG, for research and not for diagnosis"
    add = _batch_command(commands, "atrial", about)
    add(
        "--method",
        choices=("guided", "paper"),
        default="guided",
        help="ours, or the published recipe (default: %(default)s)",
    )

    about = "clean an LSL stream, and publish it as STREAM_NAME-clean"
    _live_options(_command(commands, "live", about))
    return parser


def _command(commands: Any, name: str, about: str) -> argparse.ArgumentParser:
    return commands.add_parser(
        name,
        help=about,
        description=f"{about[0].upper()}{about[1:]}.",
        epilog=_examples(_EXAMPLES[name])
        + f"\n\n{_REVIEW}" * (name == "clean")
        + f"\n\n{_STATUS}" * (name not in ("demo", "live")),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )


def _batch_command(commands: Any, name: str, about: str) -> Any:
    """Add a command on many files. Return the function that adds its own options."""
    parser = _command(commands, name, about)
    takes_bids = name != "atrial"
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="anything that mne.io.read_raw reads, epochs files, or WFDB records"
        + "; or the root of one BIDS data set" * takes_bids,
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="folder for the results"
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="fit again, replacing earlier results"
    )
    parser.add_argument(
        "--no-report",
        dest="reports",
        action="store_false",
        help="write no report for each recording; index.html is still written",
    )
    parser.set_defaults(subjects=None, tasks=None)
    for entity in ("subjects", "tasks") if takes_bids else ():
        parser.add_argument(
            f"--{entity}",
            nargs="+",
            action="extend",
            metavar="LABEL",
            help=f"take only these {entity} of a BIDS data set",
        )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs",
        type=_count,
        default=1,
        metavar="N",
        help="local processes (default: 1)",
    )
    where.add_argument(
        "--scheduler",
        metavar="tcp://HOST:PORT",
        help="run on a Dask cluster that sees the same files",
    )
    return parser.add_argument_group(f"options of {name}").add_argument


def _cleaning_options(add: Any) -> None:
    add(
        "--kinds",
        type=lambda text: sorted(set(_words(text))),
        metavar="LIST",
        help="of eog (blinks and saccades), ecg, muscle, line (line noise) and, if "
        "targeted, channel (interpolate bad ones) and burst (pops and movements); "
        "default: all",
    )
    _n_components(add)
    add(
        "--picks",
        type=_words,
        metavar="LIST",
        help="channel types or names to clean (default: all good EEG and MEG)",
    )
    add(
        "--line-freq",
        type=_frequencies,
        metavar="HZ",
        help="of the line noise, as 50 or 50,16.7 (default: the file's, or 50 or 60)",
    )
    add(
        "--min-evidence",
        type=_positive,
        default=1.0,
        metavar="FACTOR",
        help="evidence that a removal needs: 2 removes less, and 0.5 more (default: 1)",
    )


def _live_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("name", metavar="STREAM_NAME", help="a stream of EEG or MEG")
    either = parser.add_mutually_exclusive_group().add_argument
    either(
        "--calibrate",
        type=_positive,
        metavar="SECONDS",
        help="fit a cleaner to the first seconds (default: 60)",
    )
    either("--cleaner", type=Path, metavar="FILE", help="use a saved cleaner instead")
    add(
        "--delay",
        type=float,
        default=0.1,
        metavar="SECONDS",
        help="how late the cleaned samples are (default: %(default)s)",
    )
    add = parser.add_argument_group("if several streams have the name").add_argument
    add("--source-id", metavar="ID", help="take the one with this source ID")
    add("--host", metavar="NAME", help="take the one from this computer")
    add("--uid", metavar="UID", help="take this one, as the error message lists them")
    add = parser.add_argument_group("if the stream's description is wrong").add_argument
    add(
        "--ch-names",
        type=_distinct_words,
        metavar="LIST",
        help="a name for each channel, in their order, as in Fp1,Fp2,C3",
    )
    add(
        "--ch-types",
        type=_channel_types,
        metavar="LIST",
        help="one in place of the commonest type, or one for each channel, of "
        + ", ".join(_CHANNEL_TYPES),
    )
    add(
        "--unit",
        type=lambda text: re.sub(
            "[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]", "u", text
        ),
        choices=("V", "mV", "uV"),
        help="of the EEG, after any scaling_factor",
    )
    add(
        "--scale",
        type=_positive,
        metavar="FACTOR",
        help="from a sample of the EEG to that unit, in place of any scaling_factor",
    )
    add = parser.add_argument_group("options of a calibration").add_argument
    add("--save", type=Path, metavar="FILE", help="write the cleaner, for --cleaner")
    add("--overwrite", action="store_true", help="replace that file")
    _mode(add)
    _cleaning_options(add)
    parser.set_defaults(min_evidence=None)  # to tell whether it was given


def _fit_options(add: Any) -> None:
    _n_components(add)
    add("--n-sources", type=_count, metavar="N", help="stop after this many sources")
    add(
        "--kurtosis-sign",
        type=_signs,
        default=0,
        metavar="SIGN",
        help="1, -1 or 0, or one for each source, as in --kurtosis-sign=-1,1",
    )
    add(
        "--reference", metavar="CHANNEL", help="first find the source that this follows"
    )
    add(
        "--refine",
        choices=("auto", "none", "likelihood", "adaptive", "kurtosis"),
        help="none is the published method; likelihood suits EEG and MEG; adaptive "
        "also fits each source's density (default: auto, which is likelihood, or none "
        "with --n-sources, --kurtosis-sign, --reference, --domain or --no-whiten)",
    )
    add(
        "--domain",
        choices=("time", "frequency"),
        default="time",
        help="frequency suits narrowband sources (default: %(default)s)",
    )
    add("--no-whiten", dest="whiten", action="store_false", help="do not whiten")
    add(
        "--outlier-fraction",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="share of the samples to down-weight, such as 0.01",
    )
    add("--picks", type=_words, metavar="LIST", help="channel types or names to fit")
    add("--decim", type=_count, metavar="N", help="fit on every n-th sample")
    add(
        "--high-pass",
        type=_hertz,
        default=1.0,
        metavar="HZ",
        help="filter before fitting; 0 does not (default: %(default)s)",
    )


def _mode(add: Any) -> None:
    add(
        "--mode",
        choices=("targeted", "components"),
        help="targeted takes out artifacts only where they occur; components is one "
        "fixed spatial filter, which costs more brain signal (default: targeted)",
    )


def _n_components(add: Any) -> None:
    add(
        "--n-components",
        type=_count_or_share,
        metavar="N",
        help="a number, or a share of the variance (default: the data's rank)",
    )


def _examples(lines: list[str]) -> str:
    return "examples:" + "".join(f"\n  mne-robustica {line}" for line in lines)


def _parsed(kind: Any, text: str, expected: str, least: float = -math.inf) -> Any:
    try:
        if least <= (value := kind(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected {expected}, got {text!r}")


def _count(text: str) -> int:
    return _parsed(int, text, "a whole number of 1 or more", 1)


def _count_or_share(text: str) -> int | float:
    return _parsed(float if "." in text else int, text, "a number such as 20 or 0.99")


def _hertz(text: str) -> float:
    return _parsed(float, text, "a frequency of 0 or more", 0)


def _positive(text: str) -> float:
    return _parsed(float, text, "a number above 0", math.ulp(0))


def _frequencies(text: str) -> float | list[float]:
    values = [_positive(word) for word in _words(text) or [text]]
    return values if len(values) > 1 else values[0]


def _signs(text: str) -> int | list[int]:
    signs = [_parsed(int, word, "1, -1 or 0") for word in _words(text)]
    return signs if "," in text else signs[0] if signs else []


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def _distinct_words(text: str) -> list[str]:
    words = _words(text)
    if repeated := [word for word in words if words.count(word) > 1]:
        raise argparse.ArgumentTypeError(f"{repeated[0]!r} is given more than once")
    return words


def _channel_types(text: str) -> list[str]:
    words = _words(text.lower())
    if not words or not set(words) <= set(_CHANNEL_TYPES):
        choices = ", ".join(_CHANNEL_TYPES)
        raise argparse.ArgumentTypeError(f"expected some of {choices}, got {text!r}")
    return words
