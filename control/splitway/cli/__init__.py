"""The `splitway` command. A command imports what it needs when it runs, so `--help` is quick."""

import sys

from splitway.service.signals import hold_signals


def main() -> None:
    """Run the command line. A controller's signals are held first, since imports take time."""
    if sys.argv[1:2] == ["controller"]:
        hold_signals()

    from splitway.cli.commands import run_and_exit

    run_and_exit()
