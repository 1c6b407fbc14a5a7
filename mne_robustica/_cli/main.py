"""The entry point. It imports little, so that --help answers at once."""

import sys
from collections.abc import Sequence

from .arguments import build_parser
from .printing import complain

_INTERRUPTED = 130  # what shells report for Ctrl-C


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and give the exit status."""
    parser = build_parser()
    arguments = parser.parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name must not crash an ASCII terminal
            stream.reconfigure(errors="backslashreplace")
    try:
        if arguments.command == "demo":
            from .demo import run_demo

            return run_demo(arguments)
        from .batch import run_batch
        from .usage import check_usage

        try:
            request = check_usage(arguments)
        except (ValueError, OSError) as error:
            parser.exit(2, f"mne-robustica {arguments.command}: error: {error}\n")
        return run_batch(arguments, request)
    except KeyboardInterrupt:
        complain("Interrupted. Run the same command again to resume.")
        return _INTERRUPTED
    except (ValueError, OSError, ImportError) as error:
        complain(f"mne-robustica: error: {error}")
        return 1
