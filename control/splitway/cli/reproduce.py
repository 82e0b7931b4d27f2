"""`splitway reproduce`."""

from typing import TYPE_CHECKING, Annotated

import typer

from splitway.cli.options import JsonOption, PrefixesOption, SeedOption
from splitway.errors import InputError
from splitway.model.choices import Paper

if TYPE_CHECKING:
    from splitway.experiments.papers.findings import Cell, Findings


def reproduce(
    paper: Annotated[Paper, typer.Argument(help="Whose experiments to run.")],
    full: Annotated[bool, typer.Option("--full", help="Every sweep, over several seeds.")] = False,
    prefixes: PrefixesOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Run a paper's experiments, and show the results beside the paper's.

    Example: splitway reproduce labels
    """
    import importlib

    from splitway.cli import output
    from splitway.inputs.addresses import load_prefixes

    if prefixes and paper is not Paper.MASKS:
        raise InputError("--prefixes", "only the masks' experiments use prefixes")
    extra = [load_prefixes(prefixes)] if prefixes else []
    experiment = importlib.import_module(f"splitway.experiments.papers.{paper}")
    with output.show_progress() as progress:
        findings: Findings = experiment.reproduce(seed, full, progress, *extra)
    if as_json:
        rows = [{"table": table.title, **row} for table in findings.tables for row in table.rows]
        output.print_json({"headline": findings.headline, "rows": rows, "notes": findings.notes})
        return
    for table in findings.tables:
        output.say(table.title)
        text_columns = sum(isinstance(cell, str) for cell in table.rows[0].values())
        headers = [key.replace("_percent", " %").replace("_", " ") for key in table.rows[0]]
        cells = ([_shown(cell) for cell in row.values()] for row in table.rows)
        output.print_table(headers, cells, left=text_columns)
    for name, value in findings.headline.items():
        output.say(f"{name}: {_shown(value)}")
    output.say()
    for note in findings.notes:
        output.say(note)


def _shown(cell: "Cell") -> str:
    if cell is None or isinstance(cell, str):
        return cell or ""
    return f"{cell:,.0f}" if abs(cell) >= 1000 else f"{cell:.4g}"
