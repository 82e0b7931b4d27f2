"""Nguyen et al., section 4: what four small tables in a line can deliver."""

import itertools

from splitway.experiments.papers.findings import Cell, Figure, Findings, Table
from splitway.model.network import Link, Network
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.progress import Progress
from splitway.model.settings.routing import PlacementLimits
from splitway.placement.solver import place_rules

SWITCHES = tuple("ABCD")
FLOWS = 100
ZIPF = 0.7


def reproduce(seed: int, full: bool, progress: Progress) -> Findings:
    """Fig. 3. It tries every memory size, but only `full` lists them all."""
    links = tuple(
        Link(a, b, 1) for pair in itertools.pairwise(SWITCHES) for a, b in (pair, pair[::-1])
    )
    line, rows = Network("line", SWITCHES, links), list[dict[str, Cell]]()
    curves: dict[str, list[tuple[str | float, float]]] = {"Splitway": [], "shortest path": []}
    for memory in range(FLOWS + 1):
        progress("Placing", memory / FLOWS)
        limits = PlacementLimits(controller=SWITCHES[-1], memory=memory)
        # The shortest path to the egress leaves at the first switch.
        free, shortest = (
            place_rules(line, _flows(at), limits, "exact", seed=seed)
            for at in (SWITCHES, SWITCHES[:1])
        )
        curves["Splitway"].append((memory, 100 * free.satisfied))
        curves["shortest path"].append((memory, 100 * shortest.satisfied))
        if full or memory % 5 == 0:
            rows.append(
                {
                    "rules_a_switch": memory,
                    "flows_delivered": sum(end is not None for end in free.ends),
                    "satisfied_percent": 100 * free.satisfied,
                    "shortest_path_percent": 100 * shortest.satisfied,
                }
            )
    ours, theirs = (
        next(n for n, (_, y) in enumerate(c) if y > 100 - 1e-9) for c in curves.values()
    )
    return Findings(
        {"rules_for_full_delivery": ours, "shortest_path_rules_for_full_delivery": theirs},
        [Table("Fig. 3: the traffic that is delivered without the controller", rows)],
        ["The paper needs 25 rules a switch, and 100 with shortest paths."],
        [Figure("Fig. 3: satisfied traffic", "rules a switch", "satisfied (%)", curves)],
    )


def _flows(egresses: tuple[str, ...]) -> list[PolicyFlow]:
    rates = {Pattern(10 << 24 | rank << 8, 24): rank**-ZIPF for rank in range(1, FLOWS + 1)}
    return [
        PolicyFlow(str(pattern), pattern, SWITCHES[0], dict.fromkeys(egresses, rate), rate)
        for pattern, rate in rates.items()
    ]
