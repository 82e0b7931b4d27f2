"""Nguyen et al., section 4: what four small tables in a line can deliver."""

import itertools

from splitway.algorithms.placement.solver import place_rules
from splitway.experiments.papers.findings import Cell, Findings, Table
from splitway.model.network import Link, Network
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.progress import Progress
from splitway.model.settings.routing import PlacementLimits
from splitway.views.drawing.figure import Figure

SWITCHES = tuple("ABCD")
FLOWS = 100
ZIPF = 0.7
PAPER = {"Splitway": 25, "OneBigSwitch": 25, "Palette": 100}

_CURVES = {
    "Splitway": "satisfied_percent",
    "shortest path": "shortest_path_percent",
    "OneBigSwitch": "one_big_switch_percent",
    "Palette": "palette_percent",
}


def reproduce(seed: int, full: bool, progress: Progress, cluster: str | None = None) -> Findings:
    """Fig. 3. It tries every memory size, but only `full` lists them all."""
    links = tuple(
        Link(a, b, 1) for pair in itertools.pairwise(SWITCHES) for a, b in (pair, pair[::-1])
    )
    line = Network("line", SWITCHES, links)
    rows = list[dict[str, Cell]]()
    for memory in range(FLOWS + 1):
        progress("Placing", memory / FLOWS)
        limits = PlacementLimits(controller=SWITCHES[-1], memory=memory)
        # The shortest path to the egress leaves at the first switch.
        free, shortest = (
            place_rules(line, _flows(at), limits, "exact", seed=seed)
            for at in (SWITCHES, SWITCHES[:1])
        )
        rows.append(
            {
                "rules_a_switch": memory,
                "flows_delivered": sum(end is not None for end in free.ends),
                "satisfied_percent": 100 * free.satisfied,
                "shortest_path_percent": 100 * shortest.satisfied,
                "one_big_switch_percent": 100 * all(free.ends),
                "palette_percent": 100 * all(shortest.ends),
            }
        )
    curves = {
        name: [(memory, float(row[key] or 0)) for memory, row in enumerate(rows)]
        for name, key in _CURVES.items()
    }
    needed = {name: next(x for x, y in c if y > 100 - 1e-9) for name, c in curves.items()}
    bars = {"measured": [*needed.items()], "paper": [*PAPER.items()]}
    return Findings(
        {
            "rules_for_full_delivery": needed["Splitway"],
            "shortest_path_rules_for_full_delivery": needed["shortest path"],
            "one_big_switch_rules_for_full_delivery": needed["OneBigSwitch"],
        },
        [
            Table(
                "Fig. 3: the traffic that is delivered without the controller",
                rows[:: 1 if full else 5],
            )
        ],
        [
            "The paper needs 25 rules a switch, as does OneBigSwitch, and Palette needs 100.",
            "As in the paper, those two are modelled and not run. Each places the whole policy or"
            " nothing: OneBigSwitch on any paths, and Palette on the shortest. Both get the best"
            " placement that there is for them.",
        ],
        [
            Figure("Fig. 3: satisfied traffic", "rules a switch", "satisfied (%)", curves),
            Figure("Rules a switch for all the traffic", "scheme", "rules", bars),
        ],
    )


def _flows(egresses: tuple[str, ...]) -> list[PolicyFlow]:
    rates = {Pattern(10 << 24 | rank << 8, 24): rank**-ZIPF for rank in range(1, FLOWS + 1)}
    return [
        PolicyFlow(str(pattern), pattern, SWITCHES[0], dict.fromkeys(egresses, rate), rate)
        for pattern, rate in rates.items()
    ]
