"""Chim and Yeung, section IV: splitters on eight paths that also carry background traffic."""

import asyncio
import itertools
import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from splitway.algorithms.labels.paths import one_link_each
from splitway.algorithms.planning.routing import Router
from splitway.experiments.papers.findings import Cell, Findings, Table
from splitway.experiments.workers.running import run_all
from splitway.formats.draft import Draft, DraftLink
from splitway.model.choices import Method
from splitway.model.flow_sizes import Pareto
from splitway.model.intervals import confidence_95
from splitway.model.plan import Plan
from splitway.model.progress import Progress
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.site import Site
from splitway.simulator.run import run_flows
from splitway.traffic.flows import poisson_flows
from splitway.traffic.frames import TCP
from splitway.views.drawing.figure import Figure

SPLITTER = "2"
RECEIVER = "15"
MIDDLE = [str(number) for number in range(3, 11)]
DS3 = 44.736  # Mbit/s
SEEDS = 3
SEEDS_WHEN_FULL = 6
READS_FOR_IDLE_TIMES = 8
GAMMAS = 0.8, 1  # the paper's, and one at which only a full queue refuses a bin

# The segments and the window are NS-2's defaults.
TRAFFIC = TrafficSettings(
    kind="tcp",
    duration=30,
    warmup=10,
    drain=0,
    segment=1000,
    window=20,
    queue=220,
    access_delay=0.005,
)
_SHAPE = 1 + math.sqrt(101)  # gives a standard deviation of a tenth of the mean
FLOW_MIX = [
    (fraction, Pareto(kilobytes * 1000, _SHAPE))
    for fraction, kilobytes in ((0.02, 5000), (0.32, 10), (0.33, 3), (0.33, 2))
]
# The paper gives no arrival rate, but its Fig. 7 does. With one path, 0.647 million packets of
# background traffic arrive in 20 s. The shared link has room for 0.024 million of those, so each of
# the seven others gets 0.089 million, which is all that it is offered. The two subnets are alike.
# This also makes 10,000 flows a subnet, the paper's figure, and fills the links as in its figure.
SUBNET_RATE = 8 * 0.089e6 * 8000e-6 / 20

EQUAL = (1,) * 8
UNEQUAL = (2, 2, 1, 1, 1, 1, 0, 0)
PAPER_BINS = {"kind": "bins", "bins": 1024, "hash": "modulo"}
POLICIES: dict[str, dict[str, Any]] = {
    "SP": {"splitter": "single"},
    "PBP": {"splitter": "round_robin"},
    "DH": {"splitter": {"kind": "direct", "hash": "modulo"}},
    "TH": {"splitter": PAPER_BINS},
    "FS": {
        "splitter": {"kind": "fast_switching", "cache": 3000},
        "pinning": 3600,
        "release": "off",
    },
    "THR": {},  # made from each case's parameters
    "flowlet": {"splitter": "flowlet", "release": "off"},
    "balanced": {"splitter": PAPER_BINS, "balancer": "balanced"},
}
# Deviation and out of order in %, delay in ms, and millions of useful packets: at node 15, in all.
PAPER: dict[Sequence[int], dict[str, Sequence[float | None]]] = {
    EQUAL: {
        "SP": (None, None, None, 0.083, 0.730),
        "PBP": (0, 43.01, 53.4, 0.158, 0.796),
        "DH": (26.2, 0.94, 64.2, 0.400, 0.862),
        "TH": (19.05, 0.97, 63.0, 0.408, 0.855),
        "FS": (20.14, 1.55, 60.1, 0.394, 0.864),
        "THR": (0.39, 1.91, 59.7, 0.378, 0.858),
    },
    UNEQUAL: {
        "PBP": (0, 37.31, 44.8, None, None),
        "TH": (26.64, 0.09, 60.9, None, None),
        "FS": (15.92, 0.35, 60.7, None, None),
        "THR": (1.29, 0.62, 58.2, None, None),
    },
}


class Case(NamedTuple):
    """A policy and the ratio that it should hold. The last four are for THR."""

    policy: str
    ratio: Sequence[int] = EQUAL
    interval: float = 0.08
    beta: float = 100
    reads: int = 1
    gamma: float = 0.8


PAPER_BY_INTERVAL = {0.08: 0.39, 0.5: 2.43, 1: 4.02}
PAPER_BY_BETA: dict[float, tuple[float, float]] = {
    100: (0.39, 1.91),
    300: (0.81, 1.71),
    500: (1.53, 1.57),
}

_COMPARED = {
    "deviation_percent": "deviation",
    "out_of_order_percent": "packets out of order",
    "delay_ms": "delay",
}


class Run(NamedTuple):
    """The figures of one simulation. Goodput is in millions of the paper's packets."""

    deviation_percent: float
    out_of_order_percent: float
    delay_ms: float
    goodput: float
    network_goodput: float
    reordered_percent: float
    lost_percent: float
    shares: Sequence[float]


def reproduce(seed: int, full: bool, progress: Progress, cluster: str | None = None) -> Findings:
    """Tables I and IV, or with `full` also II, III and gamma's, and over more seeds."""
    equal = [Case(name) for name in POLICIES]
    unequal = [Case(name, UNEQUAL) for name in (*PAPER[UNEQUAL], "balanced")]
    intervals = [Case("THR", interval=seconds) for seconds in PAPER_BY_INTERVAL] if full else []
    betas = [Case("THR", beta=beta) for beta in PAPER_BY_BETA] if full else []
    timed = [case._replace(reads=READS_FOR_IDLE_TIMES) for case in betas]
    gammas = [Case("THR", gamma=gamma) for gamma in GAMMAS] if full else []
    seeds = range(seed, seed + (SEEDS_WHEN_FULL if full else SEEDS))
    cases = dict.fromkeys([*timed, *equal, *unequal, *intervals, *betas, *gammas])
    tasks = list(itertools.product(cases, seeds))
    results = iter(run_all(run_case, tasks, f"{len(tasks)} simulations", progress, cluster))
    runs = {case: [next(results) for _ in seeds] for case in cases}

    def policy_table(title: str, compared: Sequence[Case]) -> Table:
        return Table(title, [row for case in compared for row in _rows(case, runs[case])])

    tables = [policy_table("Table I: equal split", equal)]
    if full:
        tables += _sweeps(runs, intervals, [*betas, *timed])
    tables.append(policy_table("Table IV: 2:2:1:1:1:1:0:0", unequal))
    if full:
        tables.append(Table("THR's gamma", [_gamma_row(case, runs[case]) for case in gammas]))
    headline = {
        f"{name.lower()}_{key}": _mean(runs[Case(name)], key)
        for name in ("THR", "balanced")
        for key in ("deviation_percent", "reordered_percent")
    }
    return Findings(
        headline,
        tables,
        [
            "Out of order is the paper's measure, in which a gap from a loss counts. Reordered"
            " packets are those that arrived after one that was sent later.",
            f"Means of {len(seeds)} seeds. Goodput is in millions of useful 1,000-byte packets."
            " Lost is what all queues dropped, over the data packets that all hosts sent.",
            f"The paper gives no arrival rate. By its Fig. 7, each subnet offers {SUBNET_RATE:.0f}"
            " Mbit/s, and about 343 arrive in all. The segments and the window are NS-2's.",
            "THR estimates each bin's idle time from its packets. With --full, Table III also has"
            f" it measured, by {READS_FOR_IDLE_TIMES} readings a round.",
        ],
        _figures(equal, unequal, runs),
    )


def _figures(
    equal: Sequence[Case], unequal: Sequence[Case], runs: Mapping[Case, Sequence[Run]]
) -> list[Figure]:
    figures = [
        _shares_figure("Fig. 6: each path's share, equal split, first seed", equal[1:], runs),
        _beside_the_paper("Fig. 7: useful packets at node 15", "goodput", equal, runs),
        _beside_the_paper("Fig. 7: useful packets in all", "network_goodput", equal, runs),
        _shares_figure("Fig. 8: each path's share, unequal split, first seed", unequal, runs),
    ]
    for number, cases in (("I", equal), ("IV", unequal)):
        for key, title in _COMPARED.items():
            figures.append(_beside_the_paper(f"Table {number}: {title}", key, cases, runs))
    return figures


def eight_paths(ratio: Sequence[int]) -> tuple[Site, Plan]:
    """Fig. 5. With the unequal ratio, the first two paths are doubled and the last two halved."""
    draft = Draft("eight paths")
    gateways = [str(11 + number // 2) for number in range(8)]
    for node in dict.fromkeys([SPLITTER, *MIDDLE, *gateways, RECEIVER]):
        draft.add_node(node)
    for number, (node, gateway) in enumerate(zip(MIDDLE, gateways, strict=True)):
        capacity = DS3 * (ratio[number] or 0.5)
        draft.add_cable(DraftLink(SPLITTER, node, capacity, delay=0.010 + 0.002 * (number % 4)))
        draft.add_cable(DraftLink(node, gateway, capacity, delay=0.010))
        if number % 2:
            draft.add_cable(DraftLink(gateway, RECEIVER, capacity, delay=0.010))
    draft.edges = [SPLITTER, *MIDDLE, RECEIVER]
    draft.demands = {(SPLITTER, node): SUBNET_RATE / 8 for node in MIDDLE}
    draft.demands[SPLITTER, RECEIVER] = SUBNET_RATE
    site = draft.finish()

    # Only the one router splits. Everything else, acknowledgements included, has one path.
    network = site.network
    router = Router(site.network, site.network.weights)
    splits = {egress: one_link_each(router.shares_toward(egress)) for egress in draft.edges}
    shares = [part / sum(ratio) for part in ratio]
    splits[RECEIVER][SPLITTER] = dict(zip(network.links_from[SPLITTER], shares, strict=True))
    loads = Router(network, network.weights, splits).loads(site.demands)
    return site, Plan(network, Method.ECMP, network.weights, splits, (SPLITTER,), loads, 0.0)


def run_case(task: tuple[Case, int]) -> Run:
    """Simulate a case with a seed. Every case gets the same flows from the same seed."""
    case, seed = task
    site, plan = eight_paths(case.ratio)
    thr = {
        "kind": "thr",
        "interval": case.interval,
        "beta": case.beta,
        "reads": case.reads,
        "gamma": case.gamma,
    }
    given = POLICIES[case.policy] or {"splitter": PAPER_BINS, "balancer": thr}
    policy = PolicySettings.model_validate(given | {"protection": "off"})
    flows = poisson_flows(site.wiring, site.demands, FLOW_MIX, TCP, np.random.default_rng(seed))
    result = asyncio.run(run_flows(Scenario(site, policy, TRAFFIC, plan=plan), flows))
    (split,) = result.splits
    at_receiver = result.deliveries[RECEIVER]
    return Run(
        deviation_percent=100 * split.deviation,
        out_of_order_percent=100 * at_receiver.out_of_sequence / at_receiver.received,
        delay_ms=1000 * at_receiver.delay / at_receiver.received,
        goodput=at_receiver.useful_bytes / 1e9,
        reordered_percent=100 * at_receiver.reordered / at_receiver.received,
        lost_percent=100 * result.drops.get("queue_full", 0) / result.delivery.sent,
        network_goodput=result.delivery.useful_bytes / 1e9,
        shares=list(split.measured.values()),
    )


def _mean(runs: Sequence[Run], key: str) -> float:
    return statistics.fmean(getattr(run, key) for run in runs)


def _rows(case: Case, runs: Sequence[Run]) -> list[dict[str, Cell]]:
    """A policy's means, their intervals, and the paper's figures."""
    keys = [key for key in Run._fields if key != "shares"]
    sources: dict[str, Sequence[Cell]] = {"Splitway": [_mean(runs, key) for key in keys]}
    if len(runs) > 1:
        sources["± (95%)"] = [confidence_95([getattr(run, key) for run in runs]) for key in keys]
    if case.policy in PAPER[case.ratio]:
        sources["paper"] = [*PAPER[case.ratio][case.policy], None, None]
    return [
        {"policy": case.policy, "source": source, **dict(zip(keys, cells, strict=True))}
        for source, cells in sources.items()
    ]


def _with_interval(runs: Sequence[Run], key: str) -> dict[str, Cell]:
    spread = confidence_95([getattr(run, key) for run in runs])
    return {key: _mean(runs, key), f"{key.removesuffix('_percent')}_±": spread}


def _gamma_row(case: Case, runs: Sequence[Run]) -> dict[str, Cell]:
    return {
        "gamma": case.gamma,
        **_with_interval(runs, "deviation_percent"),
        **_with_interval(runs, "out_of_order_percent"),
    }


def _sweeps(
    runs: Mapping[Case, Sequence[Run]], intervals: Sequence[Case], betas: Sequence[Case]
) -> list[Table]:
    by_interval = [
        {
            "interval_s": case.interval,
            **_with_interval(runs[case], "deviation_percent"),
            "paper_deviation_percent": PAPER_BY_INTERVAL[case.interval],
        }
        for case in intervals
    ]
    by_beta = [
        {
            "idle_time": "estimated" if case.reads == 1 else "measured",
            "beta": case.beta,
            **_with_interval(runs[case], "deviation_percent"),
            "paper_deviation_percent": PAPER_BY_BETA[case.beta][0],
            **_with_interval(runs[case], "out_of_order_percent"),
            "paper_out_of_order_percent": PAPER_BY_BETA[case.beta][1],
            "reordered_percent": _mean(runs[case], "reordered_percent"),
        }
        for case in betas
    ]
    return [Table("Table II: THR's interval", by_interval), Table("Table III: THR's beta", by_beta)]


def _beside_the_paper(
    title: str, key: str, cases: Sequence[Case], runs: Mapping[Case, Sequence[Run]]
) -> Figure:
    paper = PAPER[cases[0].ratio]
    column = Run._fields.index(key)
    series: dict[str, list[tuple[str, float]]] = {"Splitway": [], "paper": []}
    for case in cases:
        published = paper[case.policy][column] if case.policy in paper else None
        if published is not None:
            series["Splitway"].append((case.policy, _mean(runs[case], key)))
            series["paper"].append((case.policy, published))
    unit = key.rpartition("_")[2]
    return Figure(title, "policy", {"percent": "%", "ms": "ms"}.get(unit, "millions"), series)


def _shares_figure(title: str, cases: Sequence[Case], runs: Mapping[Case, Sequence[Run]]) -> Figure:
    series = {
        f"path {number}": [(case.policy, 100 * runs[case][0].shares[number]) for case in cases]
        for number in range(8)
    }
    return Figure(title, "policy", "share (%)", series)
