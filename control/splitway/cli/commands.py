"""Gathers the commands into one program, and turns their errors into messages and exit codes."""

import errno
import gc
import logging
import os
import sys
from collections.abc import Iterator

import typer

from splitway.cli.assess import assess
from splitway.cli.check import check
from splitway.cli.controller import controller
from splitway.cli.demo import demo
from splitway.cli.diff import diff
from splitway.cli.discover import discover
from splitway.cli.doctor import doctor
from splitway.cli.examples import examples
from splitway.cli.export import export
from splitway.cli.lab import LabCommand, lab
from splitway.cli.masks import masks
from splitway.cli.place import place
from splitway.cli.plan import plan
from splitway.cli.reproduce import reproduce
from splitway.cli.shell import shell
from splitway.cli.simulate import simulate
from splitway.cli.status import status
from splitway.cli.stop import stop
from splitway.cli.streams import guard_streams
from splitway.cli.switch import switch
from splitway.cli.trace import trace
from splitway.cli.traffic import traffic
from splitway.errors import InputError, SplitwayError
from splitway.service.logs import log_to_stderr

_OUT_OF_RESOURCES = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EMFILE, errno.ENOMEM)

app = typer.Typer(
    help="Traffic engineering for P4 switches: plan, program, measure, correct.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    demo,
    plan,
    assess,
    masks,
    traffic,
    place,
    simulate,
    reproduce,
    lab,
    stop,
    discover,
    controller,
    check,
    diff,
    status,
    trace,
    shell,
    export,
    examples,
    doctor,
):
    app.command(cls=LabCommand if command is lab else None)(command)
# The switch has its own parser and its own help, so every argument is passed on.
app.command(
    add_help_option=False,
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
)(switch)


def run_and_exit() -> None:
    """Run the command line. Bad input exits with 2, and any other expected failure with 1."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # failures reach the user as our own errors
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would only compete with ours
    gc.set_threshold(20_000)  # large inputs make many small objects, and hardly any cycles
    stdout = guard_streams()
    log_to_stderr(logging.WARNING)
    code = _run()
    gc.freeze()  # or Python would collect everything once more on its way out
    sys.stdout.flush()
    if stdout.failure:
        _complain(f"standard output cannot be written: {stdout.failure.strerror}")
        code = code or 1
    sys.exit(code)


def _run() -> int | str | None:
    """Run the command, and return what to exit with."""
    try:
        app(prog_name="splitway")
    except SystemExit as ending:
        return ending.code
    except (SplitwayError, OSError, ExceptionGroup) as raised:
        errors = list(_leaves(raised))
        if not all(_is_expected(error) for error in errors):
            raise
        first = errors[0]
        _complain(str(first))
        return 2 if isinstance(first, InputError) else 1
    return 0


def _leaves(error: BaseException) -> Iterator[BaseException]:
    """The errors in a group, such as the controller's tasks raise."""
    if isinstance(error, BaseExceptionGroup):
        for member in error.exceptions:
            yield from _leaves(member)
    else:
        yield error


def _is_expected(error: BaseException) -> bool:
    """Whether it is the user's or the machine's fault. Only our own faults get a traceback."""
    if isinstance(error, OSError):
        return error.errno in _OUT_OF_RESOURCES
    return isinstance(error, SplitwayError)


def _complain(text: str) -> None:
    from splitway.cli.output import complain

    complain("error", text)
