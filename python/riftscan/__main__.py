"""The `riftscan` command, for installations by pip."""

import signal
import sys

from riftscan import _native


def main() -> None:
    """Run the command on this process's arguments, and exit with its code."""
    # Python's handler would only note a Ctrl-C; the command sets its own.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["riftscan", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
