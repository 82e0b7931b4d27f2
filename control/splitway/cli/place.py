"""`splitway place`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from splitway.cli.options import (
    JsonOption,
    NetworkArgument,
    SeedOption,
    TimeLimitOption,
    seconds_left,
)
from splitway.errors import InputError, SplitwayError
from splitway.model.choices import PlacementMethod

if TYPE_CHECKING:
    from splitway.algorithms.placement.solver import Placement
    from splitway.model.settings.routing import PlacementLimits
    from splitway.model.site import Site

_SWEEP_POINTS = 10
_RULES_SHOWN = 20


def place(
    network: NetworkArgument,
    flows: Annotated[
        Path, typer.Option(metavar="FILE", help="CSV with pattern,ingress,egress,rate[,weight].")
    ],
    controller: Annotated[str, typer.Option(metavar="NODE", help="Where default paths lead.")],
    memory: Annotated[
        str,
        typer.Option(metavar="N[,NODE=N]", help="The rules that a switch holds, and exceptions."),
    ],
    method: Annotated[PlacementMethod | None, typer.Option(help="By default, by size.")] = None,
    egress_capacity: Annotated[
        str, typer.Option(metavar="RATE[,NODE=RATE]", help="What may leave at a switch.")
    ] = "",
    controller_capacity: Annotated[
        str | None, typer.Option(metavar="RATE", help="What may go to the controller.")
    ] = None,
    link_capacities: Annotated[
        bool, typer.Option("--link-capacities", help="Keep to the inner links' capacities.")
    ] = False,
    stretch: Annotated[
        float | None, typer.Option(help="A path's most switches, as a multiple of the fewest.")
    ] = None,
    sweep: Annotated[bool, typer.Option("--sweep", help="Also try less memory.")] = False,
    time_limit: TimeLimitOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Deliver the most valuable traffic that small tables can hold.

    Example: splitway place topo/placement.yaml --flows topo/flows.csv --controller d --memory 2
    """
    from splitway.cli import output
    from splitway.formats.files.document import Document
    from splitway.formats.scenarios.reading import load_scenario
    from splitway.model.settings.routing import PlacementLimits

    given = {
        "controller": controller,
        "controller_capacity": controller_capacity,
        **_with_exceptions("memory", memory),
        **_with_exceptions("egress_capacity", egress_capacity),
        "link_capacities": link_capacities,
        "stretch": stretch,
    }
    limits = Document("options", given).check(PlacementLimits)
    site = load_scenario(network, flows=flows).site
    output.note_all(note for note in site.assumptions if link_capacities or "capacity" not in note)
    sizes = {limits.memory}
    if sweep:
        sizes |= {limits.memory * step // _SWEEP_POINTS for step in range(_SWEEP_POINTS)}
    results = _place_for_each_size(site, limits, sizes, method, time_limit, seed)
    by_size = sorted(results.items())
    if as_json:
        result = _as_json(site, results[limits.memory])
        if sweep:
            result["sweep"] = [{"memory": size, **_figures(found)} for size, found in by_size]
        output.print_json(result)
        return
    _print_placement(site, results[limits.memory])
    if sweep:
        rows = [
            (str(size), f"{found.satisfied:.2%}", f"{found.upper_bound:.2%}")
            for size, found in by_size
        ]
        output.print_table(("Memory", "Satisfied", "At most"), rows, left=0)


def _place_for_each_size(
    site: "Site",
    limits: "PlacementLimits",
    sizes: set[int],
    method: PlacementMethod | None,
    time_limit: float | None,
    seed: int,
) -> dict[int, "Placement"]:
    """A placement for each size of table, from the largest down until one is too small."""
    from splitway.algorithms.placement.solver import place_rules
    from splitway.cli import output
    from splitway.cli.progress import interruptible, show_progress

    if site.drained:
        output.complain("note", "this placement is for the whole network, with nothing drained")
    results: dict[int, Placement] = {}
    with show_progress() as progress, interruptible() as interrupt:
        for done, size in enumerate(sorted(sizes, reverse=True)):
            progress(f"Placing {len(site.flows):,} flows", done / len(sizes))
            seconds = seconds_left(time_limit)
            if seconds:
                seconds /= len(sizes) - done
            try:
                results[size] = place_rules(
                    site.network,
                    site.flows,
                    limits.model_copy(update={"memory": size}),
                    method,
                    time_limit=seconds,
                    seed=seed,
                    interrupt=interrupt,
                )
            except SplitwayError as error:
                if not results:
                    raise
                output.complain("note", f"the sweep ends at a memory of {size}, where {error}")
                break
    if any(placement.timed_out for placement in results.values()):
        ending = "it was interrupted" if interrupt.is_set() else "time ran out"
        output.complain("warning", f"{ending}; more time may give a better placement or bound")
    return results


def _with_exceptions(key: str, text: str) -> dict[str, Any]:
    """`25,a=10` as the settings `key: 25` and `key_at: {a: 10}`."""
    parts = [part.strip().rpartition("=") for part in text.split(",") if part.strip()]
    usual = [value for node, _, value in parts if not node]
    if len(usual) > 1:
        raise InputError(f"--{key.replace('_', '-')}", "expected one figure, and then NODE=figure")
    exceptions = {node: value for node, _, value in parts if node}
    return {key: usual[0] if usual else None, f"{key}_at": exceptions}


def _figures(placement: "Placement") -> dict[str, float]:
    return {
        "satisfied": placement.satisfied,
        "upper_bound": placement.upper_bound,
        "timed_out": placement.timed_out,
    }


def _as_json(site: "Site", placement: "Placement") -> dict[str, object]:
    names = {flow.pattern: flow.name for flow in site.flows}
    defaults = {node: site.network.links[link].dst for node, link in placement.defaults.items()}
    rules = [(*rule, False) for rule in placement.rules]
    # A shield sends its pattern along the default path, and never drops.
    shields = [
        (switch, pattern, defaults.get(switch), placement.defaults.get(switch), False, True)
        for switch, pattern in placement.shields
    ]
    return {
        "method": placement.method,
        **_figures(placement),
        "defaults": defaults,
        "rules": [
            {
                "switch": switch,
                "pattern": names[pattern],
                "next": next_hop,
                "link": link,
                "drop": drops,
                "priority": placement.priorities.get(pattern, 1),
                "shield": is_shield,
            }
            for switch, pattern, next_hop, link, drops, is_shield in rules + shields
        ],
    }


def _print_placement(site: "Site", placement: "Placement") -> None:
    from splitway.cli.output import print_table, say

    delivered = sum(end is not None for end in placement.ends)
    say(f"{len(placement.rules):,} rules take care of {delivered:,} of {len(site.flows):,} flows.")
    if placement.shields:
        say(f"{len(placement.shields):,} more entries shield narrower patterns from those rules.")
    how = "best placement found in time" if placement.timed_out else f"{placement.method} method"
    say(f"Satisfied with the {how}: {placement.satisfied:.2%} of the value")
    say(f"No placement can get above {placement.upper_bound:.2%} with these default paths.")
    rows = []
    for rule in placement.rules[:_RULES_SHOWN]:
        action = f"to {rule.next}" if rule.next else "leave"
        rows.append((str(rule.pattern), rule.switch, "drop" if rule.drops else action))
    print_table(("Pattern", "Switch", "Action"), rows, left=3)
    if len(placement.rules) > _RULES_SHOWN:
        say("--json lists every rule.")
