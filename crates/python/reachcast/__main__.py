"""The `reachcast` command."""

import signal
import sys

from . import _reachcast


def main() -> None:
    """Runs the command line, and exits with its status."""
    # Python's own handler would wait for the command to end.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_reachcast.main(["reachcast", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
