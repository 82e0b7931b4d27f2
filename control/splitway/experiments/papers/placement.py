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

_ROWS_APART = 5
_ALL_PERCENT = 100 - 1e-9
_CURVES = {
    "Splitway": "satisfied_percent",
    "shortest path": "shortest_path_percent",
    "OneBigSwitch": "one_big_switch_percent",
    "Palette": "palette_percent",
}


def reproduce(seed: int, full: bool, progress: Progress, cluster: str | None = None) -> Findings:
    """Fig. 3. It tries every memory size, but only `full` lists them all."""
    line = _line_network()
    rows = []
    for memory in range(FLOWS + 1):
        progress("Placing", memory / FLOWS)
        rows.append(_row(line, memory, seed))
    listed = rows if full else rows[::_ROWS_APART]
    curves = {
        name: [(memory, float(row[key] or 0)) for memory, row in enumerate(rows)]
        for name, key in _CURVES.items()
    }
    needed = {
        name: next(memory for memory, percent in curve if percent > _ALL_PERCENT)
        for name, curve in curves.items()
    }
    bars = {"measured": [*needed.items()], "paper": [*PAPER.items()]}
    return Findings(
        {
            "rules_for_full_delivery": needed["Splitway"],
            "shortest_path_rules_for_full_delivery": needed["shortest path"],
            "one_big_switch_rules_for_full_delivery": needed["OneBigSwitch"],
        },
        [Table("Fig. 3: the traffic that is delivered without the controller", listed)],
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


def _line_network() -> Network:
    links = []
    for left, right in itertools.pairwise(SWITCHES):
        links += [Link(left, right, 1), Link(right, left, 1)]
    return Network("line", SWITCHES, tuple(links))


def _row(line: Network, memory: int, seed: int) -> dict[str, Cell]:
    """What each scheme delivers with tables of this size."""
    limits = PlacementLimits(controller=SWITCHES[-1], memory=memory)
    free = place_rules(line, _flows(SWITCHES), limits, "exact", seed=seed)
    # The shortest path to the egress leaves at the first switch.
    shortest = place_rules(line, _flows(SWITCHES[:1]), limits, "exact", seed=seed)
    return {
        "rules_a_switch": memory,
        "flows_delivered": sum(end is not None for end in free.ends),
        "satisfied_percent": 100 * free.satisfied,
        "shortest_path_percent": 100 * shortest.satisfied,
        "one_big_switch_percent": 100 if all(free.ends) else 0,
        "palette_percent": 100 if all(shortest.ends) else 0,
    }


def _flows(egresses: tuple[str, ...]) -> list[PolicyFlow]:
    """Flows to 10.0.1.0/24 and up, whose rates follow Zipf's law."""
    rates = {Pattern(10 << 24 | rank << 8, 24): rank**-ZIPF for rank in range(1, FLOWS + 1)}
    return [
        PolicyFlow(str(pattern), pattern, SWITCHES[0], dict.fromkeys(egresses, rate), rate)
        for pattern, rate in rates.items()
    ]
