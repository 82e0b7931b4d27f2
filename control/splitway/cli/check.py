"""`splitway check`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from splitway.cli.options import JsonOption, PlanOption, PluginOption, ScenarioArgument, SeedOption
from splitway.errors import SplitwayError

if TYPE_CHECKING:
    from splitway.controller.rehearsal import Repair


def check(
    scenario: ScenarioArgument,
    plan: PlanOption = None,
    time_limit: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="For rehearsing the failures.")
    ] = 30.0,
    plugins: PluginOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """See that a scenario fits the tables, and that any single failure can be repaired.

    Example: splitway check topo/combined.yaml
    """
    from splitway.cli import output
    from splitway.cli.loading import load_live
    from splitway.controller.factory import initial_configs, why_unprotected, with_plan
    from splitway.controller.rehearsal import rehearse, single_failures
    from splitway.pipeline.schema import table_entries
    from splitway.planning.reachability import unreachable_pairs

    loaded = load_live(scenario, seed, plan)
    output.note_all(loaded.site.assumptions)
    cut_off, example = unreachable_pairs(loaded.site)
    if example:
        pairs = f"{cut_off:,} pairs of hosts" if cut_off > 1 else "1 pair of hosts"
        cause = f"no path leads from {example[0]} to {example[1]}"
        output.complain("warning", f"{pairs} cannot reach each other: {cause}")
    configs = initial_configs(loaded := with_plan(loaded))
    entries = sum(len(table) for each in configs.values() for table in table_entries(each).values())
    failures, unprotected = single_failures(loaded), why_unprotected(loaded)
    with output.show_progress() as progress:
        repairs = rehearse(loaded, failures, time_limit, progress)
    if as_json:
        summary = {
            "switches": len(configs),
            "entries": entries,
            "routing": loaded.policy.routing.kind,
            "unreachable_pairs": cut_off,
            "protection": not unprotected,
            "protected_failures": 0
            if unprotected
            else sum(not r.pairs_unprotected for r in repairs),
        }
        output.print_json(
            summary | {"failures": len(failures), "repairs": list(map(vars, repairs))}
        )
    if unrepaired := [each for each in repairs if each.fault]:
        first = unrepaired[0]
        raise SplitwayError(
            f"{len(unrepaired)} failures are not repaired; {first.failure}: {first.fault}"
        )
    if not as_json:
        verdict = "fits, but is not connected" if cut_off else "is sound"
        output.say(f"{scenario} {verdict}: {len(configs)} switches, {entries:,} entries.")
        for line in _repair_lines(repairs, len(failures)):
            output.say(line)
        output.say(
            f"Protection is off, since {unprotected}." if unprotected else _coverage(repairs)
        )


def _coverage(repairs: Sequence["Repair"]) -> str:
    if not (exposed := [each for each in repairs if each.pairs_unprotected]):
        return "The switches repair each of them by themselves, for every pair that has a path."
    worst = max(exposed, key=lambda each: each.pairs_unprotected)
    share = sum(r.pairs_unprotected for r in repairs) / sum(r.pairs_affected for r in repairs)
    return (
        f"The switches repair {len(repairs) - len(exposed)} of them by themselves, and"
        f" {1 - share:.0%} of the pairs that they affect. The worst is {worst.failure}, where"
        f" {worst.pairs_unprotected:,} pairs wait for the controller."
    )


def _repair_lines(repairs: Sequence["Repair"], failures: int) -> Iterator[str]:
    if len(repairs) == failures:
        yield f"All {failures} failures of one cable or one switch are repaired."
    else:
        yield (
            f"The {len(repairs)} busiest of the {failures} failures of one cable or one switch are"
            " repaired. A longer --time-limit rehearses the rest."
        )
    remarks = {
        "leave some hosts without a path": [each for each in repairs if each.pairs_cut_off],
        "cost precision in a full table": [each for each in repairs if each.is_coarser],
    }
    for remark, found in remarks.items():
        if found:
            yield f"Failures that {remark}: {len(found)}, such as {found[0].failure}."
