"""Chim and Yeung, section IV: splitters on eight paths that also carry background traffic."""

import asyncio
import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from splitway.experiments.papers.findings import Cell, Figure, Findings, Table, confidence_95
from splitway.inputs.draft import Draft, DraftLink
from splitway.labels.paths import one_link_each
from splitway.model.choices import Method
from splitway.model.flow_sizes import Pareto
from splitway.model.plan import Plan
from splitway.model.progress import Progress
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.site import Site
from splitway.planning.routing import Router
from splitway.simulation.parallel import run_all
from splitway.simulation.run import run_flows
from splitway.traffic.flows import poisson_flows
from splitway.traffic.frames import TCP

SPLITTER, RECEIVER = "2", "15"
MIDDLE = [str(number) for number in range(3, 11)]
DS3 = 44.736
SEEDS_WHEN_FULL = 3

# NS-2 has segments of 1,000 bytes and a window of 20. Larger ones keep a run short, and whatever
# is counted in packets shrinks to match.
SCALE = 2.5
TRAFFIC = TrafficSettings(
    kind="tcp",
    duration=30,
    warmup=10,
    segment=round(1000 * SCALE),
    window=round(20 / SCALE),
    queue=round(220 / SCALE),
    access_delay=0.005,
)
_SHAPE = 1 + math.sqrt(101)  # gives a standard deviation of a tenth of the mean
FLOW_MIX = [
    (fraction, Pareto(kilobytes * 1000, _SHAPE))
    for fraction, kilobytes in ((0.02, 5000), (0.32, 10), (0.33, 3), (0.33, 2))
]
# About 10,000 flows in all, half from each subnet.
SUBNET_RATE = 5000 / TRAFFIC.duration * sum(part * size.mean for part, size in FLOW_MIX) * 8e-6

EQUAL, UNEQUAL = (1,) * 8, (2, 2, 1, 1, 1, 1, 0, 0)
PAPER_BINS = {"kind": "bins", "bins": 1024}
POLICIES: dict[str, dict[str, Any]] = {
    "SP": {"splitter": "single"},
    "PBP": {"splitter": "round_robin"},
    "DH": {"splitter": "direct"},
    "TH": {"splitter": PAPER_BINS},
    "FS": {"splitter": "fast_switching", "release": "off"},
    "THR": {},
    "flowlet": {"splitter": "flowlet", "release": "off"},
    "balanced": {"splitter": PAPER_BINS, "balancer": "balanced"},
}
# Deviation in %, out of order in %, delay in ms, and millions of useful packets at node 15.
PAPER: dict[Sequence[int], dict[str, Sequence[Cell]]] = {
    EQUAL: {
        "SP": (None, None, None, 0.083),
        "PBP": (0, 43.01, 53.4, 0.158),
        "DH": (26.2, 0.94, 64.2, 0.400),
        "TH": (19.05, 0.97, 63.0, 0.408),
        "FS": (20.14, 1.55, 60.1, 0.394),
        "THR": (0.39, 1.91, 59.7, 0.378),
    },
    UNEQUAL: {
        "PBP": (0, 37.31, 44.8, None),
        "TH": (26.64, 0.09, 60.9, None),
        "FS": (15.92, 0.35, 60.7, None),
        "THR": (1.29, 0.62, 58.2, None),
    },
}


class Case(NamedTuple):
    """A policy and the ratio that it should hold. The last two are for THR."""

    policy: str
    ratio: Sequence[int] = EQUAL
    interval: float = 0.08
    beta: float = 100


PAPER_BY_INTERVAL = {0.08: 0.39, 0.5: 2.43, 1: 4.02}
PAPER_BY_BETA = {100: (0.39, 1.91), 300: (0.81, 1.71), 500: (1.53, 1.57)}


class Run(NamedTuple):
    """The figures of one simulation. Goodput is in millions of the paper's packets."""

    deviation_percent: float
    out_of_order_percent: float
    delay_ms: float
    goodput: float
    reordered_percent: float
    network_goodput: float
    shares: Sequence[float]


def reproduce(seed: int, full: bool, progress: Progress) -> Findings:
    """Tables I and IV, or with `full` also II and III, each over several seeds."""
    equal = [Case(name) for name in POLICIES]
    unequal = [Case(name, UNEQUAL) for name in (*PAPER[UNEQUAL], "balanced")]
    intervals = [Case("THR", interval=each) for each in PAPER_BY_INTERVAL] if full else []
    betas = [Case("THR", beta=each) for each in PAPER_BY_BETA] if full else []
    seeds = range(seed, seed + (SEEDS_WHEN_FULL if full else 1))
    cases = dict.fromkeys([*equal, *unequal, *intervals, *betas])
    tasks = [(case, each) for case in cases for each in seeds]
    results = iter(run_all(run_case, tasks, f"{len(tasks)} simulations", progress))
    runs = {case: [next(results) for _ in seeds] for case in cases}

    tables = [
        Table("Table I: equal split", [row for case in equal for row in _rows(case, runs[case])]),
        Table("Table IV: 2:2:1:1:1:1:0:0", [row for c in unequal for row in _rows(c, runs[c])]),
    ]
    if full:
        tables[1:1] = _sweeps(runs, intervals, betas)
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
            f"Scaled: segments of {TRAFFIC.segment} bytes in place of 1,000. The window, the queues"
            " and THR's beta are the same in bytes. Goodput is in millions of 1,000-byte packets.",
            "The paper gives no arrival rate, only that about 10,000 flows were simulated. With"
            " NS-2's window they do not fill the links, so loss and delay are lower here.",
        ],
        [
            _shares_figure("Fig. 6: each path's share, equal split", equal[1:], runs),
            _shares_figure("Fig. 8: each path's share, unequal split", unequal, runs),
        ],
    )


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
    network, router = site.network, Router(site.network, site.network.weights)
    splits = {egress: one_link_each(router.shares_toward(egress)) for egress in draft.edges}
    shares = [part / sum(ratio) for part in ratio]
    splits[RECEIVER][SPLITTER] = dict(zip(network.links_from[SPLITTER], shares, strict=True))
    loads = Router(network, network.weights, splits).loads(site.demands)
    return site, Plan(network, Method.ECMP, network.weights, splits, (SPLITTER,), loads, 0.0)


def run_case(task: tuple[Case, int]) -> Run:
    """Simulate a case with a seed. Every case gets the same flows from the same seed."""
    case, seed = task
    site, plan = eight_paths(case.ratio)
    thr = {"kind": "thr", "interval": case.interval, "beta": case.beta / SCALE}
    given = POLICIES[case.policy] or {"splitter": PAPER_BINS, "balancer": thr}
    policy = PolicySettings.model_validate(given | {"protection": "off"})
    flows = poisson_flows(site.wiring, site.demands, FLOW_MIX, TCP, np.random.default_rng(seed))
    result = asyncio.run(run_flows(Scenario(site, policy, TRAFFIC, plan=plan), flows))
    (split,), at_receiver = result.splits, result.deliveries[RECEIVER]
    return Run(
        deviation_percent=100 * split.deviation,
        out_of_order_percent=100 * at_receiver.out_of_sequence / at_receiver.received,
        delay_ms=1000 * at_receiver.delay / at_receiver.received,
        goodput=at_receiver.useful_bytes / 1e9,
        reordered_percent=100 * at_receiver.reordered / at_receiver.received,
        network_goodput=result.delivery.useful_bytes / 1e9,
        shares=list(split.measured.values()),
    )


def _mean(runs: Sequence[Run], key: str) -> float:
    return statistics.fmean(getattr(run, key) for run in runs)


def _rows(case: Case, runs: Sequence[Run]) -> list[dict[str, Cell]]:
    keys = Run._fields[:-1]
    sources: dict[str, Sequence[Cell]] = {"Splitway": [_mean(runs, key) for key in keys]}
    if len(runs) > 1:
        sources["± (95%)"] = [confidence_95([getattr(run, key) for run in runs]) for key in keys]
    if case.policy in PAPER[case.ratio]:
        sources["paper"] = [*PAPER[case.ratio][case.policy], None, None]
    return [
        {"policy": case.policy, "source": source, **dict(zip(keys, cells, strict=True))}
        for source, cells in sources.items()
    ]


def _sweeps(
    runs: Mapping[Case, Sequence[Run]], intervals: Sequence[Case], betas: Sequence[Case]
) -> list[Table]:
    by_interval = [
        {
            "interval_s": case.interval,
            "deviation_percent": _mean(runs[case], "deviation_percent"),
            "paper_deviation_percent": PAPER_BY_INTERVAL[case.interval],
        }
        for case in intervals
    ]
    by_beta = [
        {
            "beta": case.beta,
            "deviation_percent": _mean(runs[case], "deviation_percent"),
            "paper_deviation_percent": paper[0],
            "out_of_order_percent": _mean(runs[case], "out_of_order_percent"),
            "paper_out_of_order_percent": paper[1],
            "reordered_percent": _mean(runs[case], "reordered_percent"),
        }
        for case, paper in zip(betas, PAPER_BY_BETA.values(), strict=True)
    ]
    return [Table("Table II: THR's interval", by_interval), Table("Table III: THR's beta", by_beta)]


def _shares_figure(title: str, cases: Sequence[Case], runs: Mapping[Case, Sequence[Run]]) -> Figure:
    series = {
        f"path {number}": [(case.policy, 100 * runs[case][0].shares[number]) for case in cases]
        for number in range(8)
    }
    return Figure(title, "policy", "share (%)", series)
