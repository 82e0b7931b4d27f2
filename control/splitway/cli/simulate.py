"""`splitway simulate`."""

from typing import Annotated

import typer

from splitway.cli.options import (
    DemandsOption,
    JsonOption,
    LinkRateOption,
    PlanOption,
    ReportOption,
    ScenarioArgument,
    SeedOption,
)
from splitway.errors import InputError


def simulate(
    scenario: ScenarioArgument,
    policies: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[POLICY]...",
            help="What to compare: names such as ecmp, thr or flowlet, or files.",
        ),
    ] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="By default, ecmp, optimal and the scenario's own.")
    ] = False,
    demands: DemandsOption = None,
    plan: PlanOption = None,
    link_rate: LinkRateOption = None,
    report: ReportOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Run a scenario and its controller in virtual time.

    Example: splitway simulate topo/thr.yaml --compare bins thr round_robin --report thr.html
    """
    from splitway.cli import output
    from splitway.cli.loading import fit_for_simulation, load
    from splitway.inputs.policies import USUAL, under_policy
    from splitway.simulation import comparison, run, summary

    if policies and not compare:
        raise InputError(policies[0], "policies go after --compare")
    loaded = load(scenario, seed, link_rate, demands, plan)
    names = [name for each in policies or USUAL for name in each.split(",")]
    runs = [under_policy(loaded, name) for name in names] if compare else [loaded]
    loaded = loaded if link_rate else fit_for_simulation(loaded, (each.policy for each in runs))
    output.note_all(loaded.traffic_notes)
    with output.show_progress() as progress:
        if compare:
            results = comparison.compare(loaded, names, seed, progress)
        else:
            results = {"Simulated": run.simulate(loaded, seed=seed, progress=progress)}
    with output.printing():
        if as_json:
            objects = [{"policy": name} | summary.as_json(each) for name, each in results.items()]
            output.print_json(
                {"policies": objects} if compare else summary.as_json(*results.values())
            )
        else:
            output.print_table(("", *results), summary.summary_rows(results))
            if loaded.events:
                events = {name: each.events for name, each in results.items()}
                output.print_table(*summary.event_table(events), left=2)
    if report:
        from splitway.reports.results import simulation_report

        output.write_report(report, simulation_report(results))
