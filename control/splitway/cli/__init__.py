"""The `splitway` command. A command imports what it needs when it runs, so `--help` is quick."""

import sys

from splitway.service.signals import hold_signals


def main() -> None:
    """Run the command line. A controller's signals are held first, since imports take time."""
    if sys.argv[1:2] == ["controller"]:
        hold_signals()

    from splitway.cli.commands import run_and_exit

    run_and_exit()


def __getattr__(name: str) -> object:
    """Give the Typer `app` on demand, so that importing this package stays quick."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    from splitway.cli.commands import app

    return app
