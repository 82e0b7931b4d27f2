"""`splitway demo`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from splitway.cli.options import JsonOption, NetworkArgument, ReportOption, SeedOption
from splitway.model.choices import SwitchKind

if TYPE_CHECKING:
    from splitway.experiments.demo import Trial


def demo(
    network: NetworkArgument = "sndlib/geant",
    switch: Annotated[
        SwitchKind, typer.Option(help="The embedded switch in virtual time, or BMv2 processes.")
    ] = SwitchKind.EMBEDDED,
    report: ReportOption = Path("splitway-demo.html"),
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Plan, program, send and measure: ECMP beside Splitway.

    Example: splitway demo sndlib/nobel-us
    """
    import asyncio

    from splitway.cli import output
    from splitway.cli.loading import load
    from splitway.experiments.demo import run_demo
    from splitway.reports.results import demo_report

    site = load(network, seed).site
    with output.show_progress() as progress:
        trials = asyncio.run(run_demo(site, switch, seed, progress))
    with output.printing():
        if as_json:
            context = {"network": network, "switch": switch, "assumptions": site.assumptions}
            output.print_json(context | {name: _as_json(trial) for name, trial in trials.items()})
        else:
            _print_trials(trials["ecmp"], trials["splitway"], switch)
    if report:
        output.write_report(report, demo_report(site, trials))


def _as_json(trial: "Trial") -> dict[str, float]:
    return {
        "planned_mlu": trial.plan.mlu,
        "measured_mlu": trial.measured_mlu,
        "sent": trial.sent,
        "delivered": trial.delivered,
        "lost": trial.lost,
        "misdelivered": trial.misdelivered,
    }


def _print_trials(ecmp: "Trial", splitway: "Trial", kind: SwitchKind) -> None:
    from splitway.cli.output import print_table, say
    from splitway.lab.switches import describe, present_kinds

    network = ecmp.plan.network
    say(f"\n{network.name}: {len(network.nodes)} switches, run on {describe(kind)}")
    print_table(
        ("Routing", "Busiest link, planned", "measured", "Packets delivered"),
        (
            (name, f"{t.plan.mlu:.1%}", f"{t.measured_mlu:.1%}", f"{t.delivered:,} of {t.sent:,}")
            for name, t in (("ECMP (equal splits)", ecmp), ("Splitway", splitway))
        ),
    )
    if ecmp.plan.mlu < 1.01 * splitway.plan.mlu:
        say("ECMP is already within 1% of the best routing for this traffic.")
    else:
        gain = ecmp.measured_mlu / splitway.measured_mlu
        say(f"With Splitway, the network carries {gain:.2f} times the traffic before a link fills.")
    if kind is not (preferred := present_kinds()[0]):
        say(f"{describe(preferred)} is installed: add --switch {preferred} to run on it.")
