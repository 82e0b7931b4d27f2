"""`splitway switch`."""

import typer


def switch(context: typer.Context) -> None:
    """Run the embedded switch, with BMv2's flags."""
    from softswitch.cli import main as run_switch

    raise typer.Exit(run_switch(context.args, name="splitway switch"))
