"""The `splitway` command. A command imports what it needs when it runs, so `--help` is quick."""

import gc
import io
import logging
import os
import sys

import typer

from splitway.cli.assess import assess
from splitway.cli.check import check
from splitway.cli.controller import controller
from splitway.cli.demo import demo
from splitway.cli.doctor import doctor
from splitway.cli.examples import examples
from splitway.cli.export import export
from splitway.cli.live import lab, shell, stop
from splitway.cli.masks import masks, traffic
from splitway.cli.place import place
from splitway.cli.plan import plan
from splitway.cli.reproduce import reproduce
from splitway.cli.simulate import simulate
from splitway.cli.watching import status, trace
from splitway.errors import InputError, SplitwayError
from splitway.service.logs import log_to_stderr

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
    controller,
    check,
    status,
    trace,
    shell,
    export,
    examples,
    doctor,
):
    app.command()(command)


@app.command(
    add_help_option=False,
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
)
def switch(context: typer.Context) -> None:
    """Run the embedded switch, with BMv2's flags."""
    from softswitch.cli import main as run_switch

    raise typer.Exit(run_switch(context.args, name="splitway switch"))


def main() -> None:
    """Run the command line. Bad input exits with 2, and any other expected failure with 1."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # failures reach the user as our own errors
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would only compete with ours
    gc.set_threshold(20_000)  # large inputs make many small objects, and hardly any cycles
    log_to_stderr(logging.WARNING)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may be more than the locale can show
        sys.stdout.reconfigure(errors="backslashreplace")
    code = 0
    try:
        app(prog_name="splitway")
    except* SplitwayError as group:
        from splitway.cli.output import complain

        error: BaseException = group
        while isinstance(error, BaseExceptionGroup):  # as from the controller's tasks
            error = error.exceptions[0]
        complain("error", str(error))
        code = 2 if isinstance(error, InputError) else 1
    finally:
        gc.freeze()  # or Python would collect everything once more on its way out
    sys.exit(code)
