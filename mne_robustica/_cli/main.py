"""The entry point. It imports little, so that --help answers at once."""

import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import TypeVar

from .arguments import build_parser
from .printing import complain

_INTERRUPTED = 130  # what shells report for Ctrl-C
_Checked = TypeVar("_Checked")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and give the exit status."""
    parser = build_parser()
    arguments = parser.parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name must not crash an ASCII terminal
            stream.reconfigure(errors="backslashreplace")

    def checked(check: Callable[[Namespace], _Checked]) -> _Checked:
        try:
            return check(arguments)
        except (ValueError, OSError) as error:
            parser.exit(2, f"mne-robustica {arguments.command}: error: {error}\n")

    try:
        if arguments.command == "demo":
            from .demo import run_demo

            return run_demo(arguments)
        if arguments.command == "live":
            from .live import prepare_cleaner, run_live

            return run_live(arguments, checked(prepare_cleaner))
        from .batch import run_batch
        from .usage import check_usage

        return run_batch(arguments, checked(check_usage))
    except KeyboardInterrupt:
        complain("Interrupted. Run the same command again to resume.")
        return _INTERRUPTED
    except (ValueError, OSError, ImportError) as error:
        complain(f"mne-robustica: error: {error}")
        return 1
