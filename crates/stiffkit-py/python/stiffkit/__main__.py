"""The `stiffkit` command, also as `python -m stiffkit`."""

import signal
import sys

from ._native import command


def main() -> int:
    """Runs the command, and returns its exit status."""
    # Python's handler would wait for the command to end.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return command(["stiffkit", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
