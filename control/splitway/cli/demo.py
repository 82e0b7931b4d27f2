"""`splitway demo`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from splitway.cli.options import JsonOption, NetworkArgument, ReportOption, SeedOption
from splitway.model.choices import SwitchKind

if TYPE_CHECKING:
    from splitway.experiments.demo.run import Trial, Trials
    from splitway.model.site import Site


def demo(
    network: NetworkArgument = "sndlib/geant",
    switch: Annotated[
        SwitchKind, typer.Option(help="The embedded switch in virtual time, or BMv2 processes.")
    ] = SwitchKind.EMBEDDED,
    report: ReportOption = Path("splitway-demo.html"),
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Plan, program, send and measure: ECMP, tuned OSPF and Splitway side by side.

    Example: splitway demo sndlib/nobel-us
    """
    import asyncio

    from splitway.cli import output
    from splitway.cli.loading import load, without_programs
    from splitway.cli.progress import show_progress
    from splitway.experiments.demo.report import demo_report
    from splitway.experiments.demo.run import run_demo
    from splitway.experiments.demo.script import Situation

    site = without_programs(load(network, seed), "demo").site
    with show_progress() as progress:
        trials = asyncio.run(run_demo(site, switch, seed, progress))
    if as_json:
        context = {"network": network, "switch": switch, "assumptions": site.assumptions}
        situations = {
            situation.value: {name: _as_json(trial) for name, trial in by_routing.items()}
            for situation, by_routing in trials.items()
        }
        whole = situations.pop(Situation.WHOLE)  # its routings are at the top level
        output.print_json({**context, **whole, **situations})
    else:
        _print_trials(site, trials, switch)
    if report:
        output.write_report(report, demo_report(site, trials))


def _as_json(trial: "Trial") -> dict[str, object]:
    result: dict[str, object] = {
        "planned_mlu": trial.planned_mlu,
        "measured_mlu": trial.measured_mlu,
        "sent": trial.sent,
        "delivered": trial.delivered,
        "lost": trial.lost,
        "misdelivered": trial.misdelivered,
    }
    if trial.failure:
        result["failure"] = trial.failure.name
    return result


def _print_trials(site: "Site", trials: "Trials", kind: SwitchKind) -> None:
    from splitway.cli.output import print_table, say
    from splitway.experiments.demo.summary import remarks, trial_table
    from splitway.lab.switches import describe, present_kinds

    say()
    say(f"{site.network.name}: {len(site.network.nodes)} switches, run on {describe(kind)}")
    say("The mean load offered to the busiest link, by the switches' counters (and as planned):")
    print_table(*trial_table(trials))
    for line in remarks(site, trials):
        say(line)
    preferred = present_kinds()[0]
    if kind is not preferred:
        say(f"{describe(preferred)} is installed: add --switch {preferred} to run on it.")
