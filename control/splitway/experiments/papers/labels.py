"""Duliński, Rzym and Chołda, section IV: global labels against reactive per-flow entries."""

import asyncio
import itertools
import random
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from splitway.experiments.papers.findings import Cell, Figure, Findings, Table, confidence_95
from splitway.inputs.networks.topohub_names import read_topohub
from splitway.model.flow_sizes import Pareto
from splitway.model.progress import Progress
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.routing import CongestionSettings, ReactiveSettings
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.site import Site
from splitway.planning.optimal import most_throughput
from splitway.simulation.parallel import run_all
from splitway.simulation.results import Simulation
from splitway.simulation.run import run_flows
from splitway.traffic.flows import poisson_flows
from splitway.traffic.frames import TCP

EDGES = 10
FLOW_SIZE = Pareto(mean=500_000, shape=1.5)
OFFERED = FLOW_SIZE.mean * 8e-6 / 0.003  # a flow every 3 ms
TRAFFIC = TrafficSettings(
    kind="tcp", duration=40, warmup=10, segment=8960, window=15, queue=100, access_delay=0.001
)
DRAWS_WHEN_FULL = 3
TREE_LIMITS = (2, 3)

Thresholds = tuple[float, ...]  # congested, warning, and perhaps the most trees an egress
BEST: Thresholds = (0.9, 0.4)

# Table II: drops in %, Mbit/s, gain in %, flow entries at the edges, mean and most core labels.
PAPER: dict[Thresholds, tuple[float, ...]] = {
    (0.8, 0.4): (5.4, 1315.9, 32.2, 13377.6, 81.1, 92.6),
    (0.8, 0.5): (5.6, 1312.8, 31.9, 13741.1, 84.9, 96.5),
    (0.8, 0.6): (5.6, 1308.2, 31.4, 13951.9, 87.5, 99.8),
    (0.8, 0.7): (5.6, 1306.1, 31.2, 13922.1, 85.8, 99.1),
    (0.85, 0.4): (5.3, 1318.7, 32.5, 13139.1, 80.0, 91.0),
    (0.85, 0.5): (5.5, 1315.7, 32.2, 13497.9, 84.7, 96.7),
    (0.85, 0.6): (5.6, 1310.4, 31.7, 13776.9, 87.5, 100.1),
    (0.85, 0.7): (5.6, 1306.4, 31.3, 13837.7, 88.1, 101.5),
    (0.9, 0.4): (5.4, 1319.8, 32.6, 13133.6, 81.5, 93.0),
    (0.9, 0.5): (5.5, 1316.8, 32.3, 13392.9, 85.0, 97.3),
    (0.9, 0.6): (5.6, 1313.2, 31.9, 13617.3, 88.1, 100.7),
    (0.9, 0.7): (5.6, 1311.0, 31.7, 13673.4, 80.0, 102.5),
}
_TABLE_II = ("drops_percent", "mbit_s", "gain_percent", "edge_flows", "core_labels", "most_labels")


@dataclass(frozen=True)
class Run:
    """The figures of one simulation. Entries and flows are means over time."""

    drops_percent: float
    mbit_s: float
    edge_flows: float
    core_entries: float
    most_core_entries: int
    messages: float
    packet_ins: float
    timeline: Sequence[tuple[float, int, float]]  # time, flows, and entries on a core switch


def drawn_site(draw: int) -> Site:
    """The US backbone at 100 Mbit/s and 1 ms, with equal demands among edges drawn at random."""
    draft = read_topohub("sndlib/janos-us-ca")
    draft.links = [replace(link, capacity=100, delay=0.001) for link in draft.links]
    draft.edges = random.Random(draw).sample(list(draft.nodes), EDGES)
    pairs = list(itertools.permutations(draft.edges, 2))
    draft.demands = dict.fromkeys(pairs, OFFERED / len(pairs))
    return draft.finish()


def reproduce(seed: int, full: bool, progress: Progress) -> Findings:
    """One draw at the paper's best thresholds, or with `full` several draws at all of them."""
    draws = range(seed, seed + (DRAWS_WHEN_FULL if full else 1))
    swept = list(PAPER) if full else [BEST]
    bounded = [(*BEST, trees) for trees in TREE_LIMITS] if full else []
    tasks = [(draw, each) for draw in draws for each in (None, *swept, *bounded)]
    runs = dict(
        zip(tasks, run_all(_run, tasks, f"{len(tasks)} simulations", progress), strict=True)
    )
    by_draw = [_draw_row(draw, runs[draw, None], runs[draw, BEST]) for draw in draws]
    headline = {
        key: statistics.mean(row[key] for row in by_draw)
        for key in by_draw[0]
        if key.endswith("_percent")
    }
    pairs = {each: [(runs[draw, None], runs[draw, each]) for draw in draws] for each in swept}
    timeline = runs[seed, BEST].timeline
    return Findings(
        headline,
        [
            Table("Table II", [row for each in swept for row in _table_ii(each, pairs[each])]),
            Table("Table III", _table_iii(pairs[BEST], headline)),
            Table("Each draw of the edges", by_draw),
            *(
                Table(
                    f"Each draw, with at most {each[-1]} trees an egress (not in the paper)",
                    [_draw_row(draw, runs[draw, None], runs[draw, each]) for draw in draws],
                )
                for each in bounded
            ),
        ],
        [
            f"The seed draws the {EDGES} edges, which the paper gives only in a figure.",
            f"Scaled: {TRAFFIC.duration:g} s in place of 100 s, and segments of {TRAFFIC.segment}"
            " bytes. Link rates, flow sizes, the arrival rate and the warm-up are the paper's.",
            "Messages are all that crossed P4Runtime, answers included. The paper counts two for"
            " each packet-in, and three a second for each switch of its own mechanism.",
            "lp_gain_percent is the gain if the most that any routing can carry were delivered.",
        ],
        [
            Figure(
                "Fig. 8: flows in the network, and labels on a core switch",
                "time (s)",
                "entries",
                {
                    "flows": [(time, flows) for time, flows, _ in timeline],
                    "labels": [(time, labels) for time, _, labels in timeline],
                },
            ),
            Figure(
                "Fig. 10: entries on a core switch",
                "time (s)",
                "entries",
                {
                    "reactive": [(time, n) for time, _, n in runs[seed, None].timeline],
                    "labels": [(time, n) for time, _, n in timeline],
                },
            ),
        ],
    )


def _run(task: tuple[int, Thresholds | None]) -> Run:
    draw, thresholds = task
    policy = PolicySettings(routing=ReactiveSettings(), punt_rate=10**6, protection=None)
    if thresholds:
        routing = dict(zip(("congested", "warning", "trees_per_egress"), thresholds, strict=False))
        # In the paper, a flow keeps its label for life.
        policy = PolicySettings(
            routing=CongestionSettings.model_validate(routing), release=None, protection=None
        )
    site = drawn_site(draw)
    flows = poisson_flows(
        site.wiring, site.demands, [(1, FLOW_SIZE)], TCP, np.random.default_rng(draw)
    )
    return _summarise(asyncio.run(run_flows(Scenario(site, policy, TRAFFIC), flows)))


def _summarise(result: Simulation) -> Run:
    site = result.scenario.site
    core = [node for node in site.network.nodes if node not in site.wiring.hosts_at]
    timeline = [
        (each.time, each.live_flows, statistics.mean(each.routing_entries[node] for node in core))
        for each in result.samples
    ]
    measured = [each for each in result.samples if each.time > TRAFFIC.warmup]
    return Run(
        drops_percent=100 * (1 - result.delivery.received / result.delivery.sent),
        mbit_s=result.goodput,
        edge_flows=statistics.mean(each.live_flows for each in measured),
        core_entries=statistics.mean(n for _, _, n in timeline[-len(measured) :]),
        most_core_entries=max(each.routing_entries[node] for each in measured for node in core),
        messages=sum(result.messages.values()) / result.seconds,
        packet_ins=result.messages.get("packet_in", 0) / result.seconds,
        timeline=timeline,
    )


def _draw_row(draw: int, baseline: Run, ours: Run) -> dict[str, float]:
    site = drawn_site(draw)
    return {
        "draw": draw,
        "core_entry_reduction_percent": 100 * (1 - ours.core_entries / baseline.core_entries),
        "control_message_reduction_percent": 100 * (1 - ours.messages / baseline.messages),
        "delivered_gain_percent": _gain(baseline.mbit_s, ours.mbit_s),
        "lp_gain_percent": _gain(baseline.mbit_s, most_throughput(site.network, site.demands)),
    }


def _gain(baseline: float, ours: float) -> float:
    return 100 * (ours / baseline - 1)


def _table_ii(thresholds: Thresholds, pairs: Sequence[tuple[Run, Run]]) -> list[dict[str, Cell]]:
    values = [
        (
            ours.drops_percent,
            ours.mbit_s,
            _gain(baseline.mbit_s, ours.mbit_s),
            ours.edge_flows,
            ours.core_entries,
            ours.most_core_entries,
        )
        for baseline, ours in pairs
    ]
    columns = list(zip(*values, strict=True))
    sources: dict[str, Sequence[Cell]] = {"Splitway": [statistics.mean(c) for c in columns]}
    if len(pairs) > 1:
        sources["± (95%)"] = [confidence_95(column) for column in columns]
    sources["paper"] = PAPER[thresholds]
    keys = ("source", "congested", "warning", *_TABLE_II)
    rows: list[list[Cell]] = [[name, *thresholds, *figures] for name, figures in sources.items()]
    return [dict(zip(keys, row, strict=True)) for row in rows]


def _table_iii(
    pairs: Sequence[tuple[Run, Run]], headline: dict[str, float]
) -> list[dict[str, Cell]]:
    def mean(side: int, figure: Callable[[Run], float]) -> float:
        return statistics.mean(figure(pair[side]) for pair in pairs)

    def ours(side: int) -> list[Cell]:
        figures = (lambda r: r.mbit_s, lambda r: r.messages, lambda r: r.packet_ins)
        return [mean(side, figure) for figure in figures]

    keys = (
        "mechanism",
        "source",
        "mbit_s",
        "messages_s",
        "packet_ins_s",
        "entry_reduction_percent",
    )
    rows: list[list[Cell]] = [
        ["reactive", "Splitway", *ours(0), None],
        ["reactive", "paper", 995.3, 8476.74, 4238.37, None],
        ["labels", "Splitway", *ours(1), headline["core_entry_reduction_percent"]],
        ["labels", "paper", 1319.8, 117, 0, 95.78],
    ]
    return [dict(zip(keys, row, strict=True)) for row in rows]
