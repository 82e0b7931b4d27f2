"""`splitway plan`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from splitway.algorithms.plugins.names import method_named
from splitway.cli.options import (
    DemandsOption,
    JsonOption,
    NetworkArgument,
    PluginOption,
    ReportOption,
    SeedOption,
    TimeLimitOption,
    parsed,
    seconds_left,
)
from splitway.errors import InputError
from splitway.model.choices import Method, Search, Survive, default_seconds

if TYPE_CHECKING:
    from splitway.algorithms.planning.rule_traffic import Workload
    from splitway.model.network import Network
    from splitway.model.plan import Plan
    from splitway.model.scenario import Scenario

_SECONDS_TO_WRITE_A_DEMAND = 2e-6


def plan(
    network: NetworkArgument,
    demands: DemandsOption = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"{', '.join(Method)}, spread or a plug-in."
            " By default optimal, or sote with --sdn.",
        ),
    ] = None,
    sdn: Annotated[
        str | None,
        typer.Option(metavar="30%|A,B", help="The SDN nodes of fixed and sote. By default, 30%."),
    ] = None,
    search: Annotated[
        Search, typer.Option(help="Splitway's search, or the paper's with its deployment.")
    ] = Search.DUALS,
    survive: Annotated[
        Survive | None, typer.Option(help="Plan for the worst failure of one cable.")
    ] = None,
    time_limit: TimeLimitOption = None,
    iterations: Annotated[
        int | None, typer.Option(min=0, help="Search this long instead, repeatably.")
    ] = None,
    save: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.json", help="Save the plan, to run it later."),
    ] = None,
    report: ReportOption = None,
    plugins: PluginOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Compute weights and split ratios, and the load that they give.

    A series of matrices gets one plan for all of it. A search has 10 s, or 30 s with --survive,
    unless told otherwise. Ctrl-C ends any method with the best plan so far.

    Example: splitway plan sndlib/abilene --method sote --sdn 30% --output plan.json
    """
    from splitway.algorithms.planning.budget import Budget
    from splitway.algorithms.planning.draining import overload_warning, plan_without_drained
    from splitway.algorithms.planning.planner import make_plan
    from splitway.algorithms.planning.rule_traffic import movable_demands
    from splitway.algorithms.planning.scenario_plans import expired_under, worst_failure_under_rules
    from splitway.cli import output, plan_view
    from splitway.cli.loading import load, without_programs
    from splitway.cli.progress import interruptible, show_progress
    from splitway.formats.exports.plans import plan_as_json, save_plan

    is_method_given = bool(method or sdn)
    method = parsed("--method", method_named, method or ("optimal" if sdn is None else "sote"))
    if sdn is not None and method not in (Method.FIXED, Method.SOTE):
        output.complain("warning", f"--sdn has no effect on the {method} method")
        sdn = None
    if save and save.suffix.lower() != ".json":
        raise InputError("--output", "a plan's file name should end in .json")
    if time_limit is None and iterations is None and isinstance(method, Method):
        time_limit = default_seconds(method, survive)
    scenario = without_programs(load(network, seed, demands=demands), "plan")
    site = scenario.site
    if not is_method_given:
        _note_unused_method(scenario)
    workload = _workload(scenario, method)
    to_write = _SECONDS_TO_WRITE_A_DEMAND * len(site.demands) if as_json or save else 0.0
    seconds = seconds_left(time_limit, to_write)
    # The planner does not move the rules' own paths after a failure, so a second step, with half
    # of the time, finds the worst failure.
    survives_under_rules = bool(survive and workload.on_paths and isinstance(method, Method))
    with show_progress() as progress, interruptible() as interrupt:
        budget = Budget.of(seconds, interrupt)

        def make(in_use: "Network", fixed_loads: list[float]) -> "Plan":
            return make_plan(
                in_use,
                movable_demands(site, workload),
                method,
                survive=None if survives_under_rules else survive,
                sdn=sdn,
                search=search,
                time_limit=seconds / 2 if seconds and survives_under_rules else seconds,
                iterations=iterations,
                seed=seed,
                fixed_loads=fixed_loads,
                interrupt=interrupt,
                progress=progress,
            )

        result = plan_without_drained(site, workload, make)
        if survives_under_rules:
            worst = worst_failure_under_rules(scenario, result, budget, progress)
            result = replace(result, worst_failure=worst, timed_out=result.timed_out or not worst)
        expired = expired_under(result, workload)
    if result.timed_out:
        plan_view.warn_of_early_end(result, method, interrupt.is_set(), time_limit is not None)
        if survive and not result.worst_failure:
            plan_view.warn_of_untried_failures()
    if site.series and result.is_by_plugin:
        output.complain(
            "note", "the planner was given the series' mean, and the figures are for it"
        )
    if expired:
        plan_view.warn_of_expiry(expired)
    if site.drained:
        names = ", ".join(drain.name for drain in site.drained)
        output.complain("note", f"the plan keeps off what is drained: {names}")
    overload = overload_warning(replace(scenario, plan=result))
    if overload:
        output.complain("warning", overload)
    plan_view.note_busier_host_link(result, site)
    if as_json:
        remarks = {"expired": expired, "assumptions": site.assumptions}
        output.print_json(plan_as_json(result) | remarks)
    else:
        plan_view.print_plan(result)
    if save:
        save_plan(result, site, save)
    if report:
        from splitway.views.reports.plan import plan_report

        output.write_report(report, plan_report(site, result))


def _note_unused_method(scenario: "Scenario") -> None:
    """Say so if the scenario would run under another plan than the default one."""
    from splitway.cli import output

    routing = scenario.policy.routing
    if scenario.plan:
        output.complain("note", "this is a new optimal plan; `assess` judges the saved one")
    elif routing.kind == "plan" and routing.method != Method.OPTIMAL:
        unused = f"the scenario's own method, {routing.method}, is not used"
        output.complain("note", f"{unused}; --method chooses it, and `assess` follows it")


def _workload(scenario: "Scenario", method: str) -> "Workload":
    """The traffic to plan for, with a note of the rules that it leaves out."""
    from splitway.algorithms.planning.rule_traffic import (
        ACTIONS_ARE_LEFT_OUT,
        Workload,
        expected_workload,
    )
    from splitway.cli import output

    workload = expected_workload(scenario)
    if workload.on_paths and isinstance(method, Method) and not method.uses_labels:
        output.complain("note", f"rules with a path are left out, as a {method} plan has no labels")
        workload = Workload(scenario.site.demands, {})
    if any(rule.action for rule in scenario.policy.rules):
        output.complain("note", ACTIONS_ARE_LEFT_OUT)
    return workload
