"""`splitway reproduce`."""

from typing import TYPE_CHECKING, Annotated

import typer

from splitway.cli.options import ClusterOption, JsonOption, PrefixesOption, ReportOption, SeedOption
from splitway.errors import InputError
from splitway.model.choices import Paper

if TYPE_CHECKING:
    from splitway.experiments.papers.findings import Findings


def reproduce(
    paper: Annotated[Paper, typer.Argument(help="Whose experiments to run.")],
    full: Annotated[bool, typer.Option("--full", help="Every sweep, over several seeds.")] = False,
    prefixes: PrefixesOption = None,
    cluster: ClusterOption = None,
    report: ReportOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Run a paper's experiments, and show the results beside the paper's.

    Example: splitway reproduce masks --report masks.html
    """
    import importlib

    from splitway.cli import output
    from splitway.cli.loading import load_prefix_list
    from splitway.cli.progress import show_progress

    if prefixes and paper is not Paper.MASKS:
        raise InputError("--prefixes", "only the masks' experiments use prefixes")
    if cluster and paper is Paper.PLACEMENT:
        output.complain("note", "this experiment is one short run, so it needs no cluster")
    extra = [load_prefix_list(prefixes)] if prefixes else []
    experiment = importlib.import_module(f"splitway.experiments.papers.{paper}")
    with show_progress() as progress:
        findings: Findings = experiment.reproduce(seed, full, progress, cluster, *extra)
    if as_json:
        rows = [{"table": table.title, **row} for table in findings.tables for row in table.rows]
        output.print_json({"headline": findings.headline, "rows": rows, "notes": findings.notes})
    else:
        _print_findings(findings)
    if report:
        from splitway.experiments.papers.report import findings_report

        output.write_report(report, findings_report(paper, findings))


def _print_findings(findings: "Findings") -> None:
    from splitway.cli.output import print_table, say
    from splitway.experiments.papers.findings import shown

    for table in findings.tables:
        say(table.title)
        print_table(*table.as_text())
    for name, value in findings.headline.items():
        say(f"{name}: {shown(value)}")
    say()
    for note in findings.notes:
        say(note)
