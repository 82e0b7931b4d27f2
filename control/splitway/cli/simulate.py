"""`splitway simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from splitway.cli.options import (
    ClusterOption,
    DemandsOption,
    JsonOption,
    LinkRateOption,
    PlanOption,
    PluginOption,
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
    seeds: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Run N seeds, from --seed on.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B", help="Run each value of a scenario's key. Repeatable."),
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write one row a run.")] = None,
    cluster: ClusterOption = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Repeat the runs that an earlier sweep finished.")
    ] = False,
    demands: DemandsOption = None,
    plan: PlanOption = None,
    link_rate: LinkRateOption = None,
    report: ReportOption = None,
    plugins: PluginOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Run a scenario and its controller in virtual time.

    With --seeds or --vary it runs a grid, and gives means with their confidence intervals.

    Example: splitway simulate topo/thr.yaml --compare bins thr round_robin --report thr.html
    """
    from splitway.cli import output
    from splitway.cli.loading import load, scale_for_simulation, scaled_to_fit
    from splitway.cli.progress import show_progress
    from splitway.experiments import comparison
    from splitway.formats.scenarios.policies import DEFAULT_POLICIES, OWN_POLICY, under_policy
    from splitway.simulator import document, run, summary
    from splitway.simulator.workload import traffic_notes

    if policies and not compare:
        raise InputError(policies[0], "policies go after --compare")
    listed = (name for each in policies or DEFAULT_POLICIES for name in each.split(","))
    names = list(dict.fromkeys(listed)) if compare else [OWN_POLICY]
    if seeds or vary or csv or cluster:
        from splitway.cli import simulate_sweep as sweep
        from splitway.experiments.sweeps.grid import parse_varied

        axes = names, parse_varied(vary or ()), range(seed, seed + (seeds or 1))
        grid = sweep.load_grid(scenario, *axes, link_rate, demands, plan)
        runs = sweep.run_grid(grid, csv, cluster, fresh)
        sweep.show(runs, grid[0][1].site.network.name, as_json, report)
        return
    loaded = load(scenario, seed, link_rate, demands, plan)
    scale = 1 if link_rate else scale_for_simulation(under_policy(loaded, name) for name in names)
    loaded = scaled_to_fit(loaded, scale)
    output.note_all(traffic_notes(loaded))
    with show_progress() as progress:
        if compare:
            results = comparison.compare(loaded, names, seed, progress)
        else:
            results = {"Simulated": run.simulate(loaded, seed=seed, progress=progress)}
    for name, result in results.items() if compare else ():
        for fault in summary.plugin_faults(result):
            output.complain("warning", f"{name}: {fault}")
    if as_json and compare:
        objects = [{"policy": name} | document.as_json(each) for name, each in results.items()]
        output.print_json({"policies": objects})
    elif as_json:
        output.print_json(document.as_json(*results.values()))
    else:
        output.print_table(("", *results), summary.summary_rows(results))
        for line in summary.remarks(results):
            output.say(line)
        events = {name: each.events for name, each in results.items()}
        if any(events.values()):
            output.print_table(*summary.event_table(events, loaded.rate_scale), left=2)
            for line in summary.unexplained_losses(results):
                output.say(line)
    if report:
        from splitway.views.reports.simulation import simulation_report

        output.write_report(report, simulation_report(results))
