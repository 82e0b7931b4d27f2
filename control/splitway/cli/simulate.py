"""`splitway simulate`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from splitway.cli.options import (
    ClusterOption,
    DemandsOption,
    JsonOption,
    LinkRateOption,
    PlanOption,
    PluginOption,
    ProgramControllerOption,
    ProgramOption,
    ReportOption,
    ScenarioArgument,
    SeedOption,
    policy_names,
)

if TYPE_CHECKING:
    from splitway.model.scenario import Scenario
    from splitway.simulator.results import Simulation

_ONLY_COLUMN = "Simulated"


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
    flows_csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write one row a flow.")
    ] = None,
    pcaps: Annotated[Path | None, typer.Option(metavar="DIR", help="Capture each port.")] = None,
    cluster: ClusterOption = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Repeat the runs that an earlier sweep finished.")
    ] = False,
    program: ProgramOption = None,
    controller: ProgramControllerOption = None,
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
    from splitway.formats.scenarios.policies import (
        DEFAULT_POLICIES,
        comparison_notes,
        leading_program,
        under_policy,
        with_same_hosts,
    )
    from splitway.simulator.supported import require_supported
    from splitway.simulator.timers import timer_notes
    from splitway.simulator.workload import traffic_notes

    names = policy_names(policies, compare, DEFAULT_POLICIES)
    leading = None if plan else leading_program(names)
    is_sweep = bool(seeds or vary or csv or cluster)
    if flows_csv:
        _check_flows_csv(flows_csv, is_sweep)
    if pcaps and (is_sweep or compare):
        from splitway.errors import InputError

        cause = "captures are of one run; leave out --compare, --seeds, --vary, --csv and --cluster"
        raise InputError("--pcaps", cause)
    if is_sweep:
        from splitway.cli.simulate_sweep import Inputs, load_grid, print_sweep, run_grid
        from splitway.experiments.sweeps.grid import parse_varied

        varied = parse_varied(vary or ())
        seed_range = range(seed, seed + (seeds or 1))
        if "program" not in varied:
            program = program or leading
        files = Inputs(scenario, demands, plan, program, controller)
        grid = load_grid(files, names, varied, seed_range, link_rate)
        runs = run_grid(grid, csv, cluster, fresh)
        print_sweep(runs, grid[0].scenario.site.network.name, as_json, report)
        return
    program = program or leading
    loaded = load(scenario, seed, link_rate, demands, plan, program=program, controller=controller)
    for written in filter(None, (flows_csv, report)):
        _refuse_own_trace(written, loaded)
    columns = with_same_hosts([under_policy(loaded, name) for name in names])
    told = loaded.site.assumptions
    notes = (note for column in columns for note in column.site.assumptions if note not in told)
    output.note_all(dict.fromkeys(notes))
    for column in columns:
        require_supported(column.programs)
    if not link_rate:
        scale = scale_for_simulation(columns)
        loaded = scaled_to_fit(loaded, scale)
        columns = [scaled_to_fit(column, scale) for column in columns]
    output.note_all(traffic_notes(loaded))
    output.note_all(comparison_notes(loaded, names))
    output.note_all(timer_notes(column for column in columns if not column.programs))
    if compare:
        results = _run_each(dict(zip(names, columns, strict=True)), seed)
    else:
        results = _run_one(loaded, seed, pcaps)
    if as_json:
        output.print_json(_as_json(results, compare))
    else:
        _print_results(results, loaded.rate_scale)
        _print_deaths(results, scenario, program, controller, plugins or ())
    if flows_csv:
        from splitway.formats.exports.files import write_file
        from splitway.simulator.flow_sheet import flow_sheet

        write_file(flows_csv, flow_sheet(results, names_policy=compare))
    if report:
        from splitway.views.reports.simulation import simulation_report

        output.write_report(report, simulation_report(results))


def _check_flows_csv(path: Path, is_sweep: bool) -> None:
    from splitway.errors import InputError
    from splitway.simulator.flow_sheet import check_replaceable

    if is_sweep:
        cause = "a sweep keeps no flows; leave out --seeds, --vary, --csv and --cluster"
        raise InputError("--flows-csv", cause)
    check_replaceable(path)


def _refuse_own_trace(path: Path, scenario: "Scenario") -> None:
    """An earlier run's flows may be replaced, but not while they are this run's input."""
    from splitway.errors import InputError

    trace = scenario.site.trace
    if trace and trace.file and path.exists() and path.samefile(trace.file):
        raise InputError(str(path), "it is the scenario's own trace of flows; choose another name")


def _run_one(scenario: "Scenario", seed: int, pcaps: Path | None) -> Mapping[str, "Simulation"]:
    """The scenario's own result, under the heading of its column."""
    from splitway.cli.progress import show_progress
    from splitway.simulator import run

    with show_progress() as progress:
        return {_ONLY_COLUMN: run.simulate(scenario, seed=seed, progress=progress, pcaps=pcaps)}


def _run_each(scenarios: Mapping[str, "Scenario"], seed: int) -> Mapping[str, "Simulation"]:
    """Each policy's result. The workers keep no log, so their plug-ins' faults are told here."""
    from splitway.cli import output
    from splitway.cli.progress import show_progress
    from splitway.experiments.comparison import compare
    from splitway.simulator.summary import plugin_faults

    with show_progress() as progress:
        results = compare(scenarios, seed, progress)
    for name, result in results.items():
        for fault in plugin_faults(result):
            output.complain("warning", f"{name}: {fault}")
    return results


def _as_json(results: Mapping[str, "Simulation"], compare: bool) -> Mapping[str, object]:
    from splitway.simulator.document import as_json

    if compare:
        objects = [{"policy": name} | as_json(result) for name, result in results.items()]
        return {"policies": objects}
    (only,) = results.values()
    return as_json(only)


def _print_results(results: Mapping[str, "Simulation"], rate_scale: float) -> None:
    from splitway.cli.output import print_table, say
    from splitway.simulator import summary

    print_table(("", *results), summary.summary_rows(results))
    for line in summary.remarks(results):
        say(line)
    events = {name: result.events for name, result in results.items()}
    if any(events.values()):
        print_table(*summary.event_table(events, rate_scale), left=2)
        for line in summary.unexplained_losses(results):
            say(line)


def _print_deaths(
    results: Mapping[str, "Simulation"],
    source: str,
    program: Path | None,
    controller: str | None,
    plugins: Iterable[Path],
) -> None:
    """Say where a user's programs lost packets, and how to follow one."""
    from splitway.cli.output import print_table, say
    from splitway.formats.scenarios.policies import OWN_POLICY
    from splitway.simulator.drop_summary import death_table, trace_command

    headers, rows = death_table(results)
    if rows:
        print_table(headers, rows, left=len(headers) - 1)
    for name, result in results.items():
        flags = {"--scenario": source, "--program": program, "--controller": controller}
        if name == result.scenario.controller:
            flags["--controller"] = name
        elif name.endswith(".p4"):
            flags |= {"--program": name, "--controller": result.scenario.controller}
        elif name not in (_ONLY_COLUMN, OWN_POLICY):  # a policy file, which trace does not take
            continue
        options = [word for flag, value in flags.items() if value for word in (flag, str(value))]
        options += [word for path in plugins for word in ("--plugin", str(path))]
        command = trace_command(result, options)
        if command:
            say(f"To follow such a packet: {command}")
