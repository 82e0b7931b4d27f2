"""Guo et al., section V: how many SDN nodes it takes, and what choosing the weights adds."""

import random
import statistics
import time
from collections import defaultdict
from typing import Any

from splitway.experiments.papers.findings import Cell, Figure, Findings, Table
from splitway.inputs.gravity import gravity_demands
from splitway.inputs.networks.reading import read_network
from splitway.model.progress import Progress
from splitway.planning.planner import make_plan
from splitway.simulation.parallel import run_all

MATRICES = 20
DEPLOYMENT_RATES = (0, 10, 20, 30, 40, 50, 70, 100)
ITERATIONS = 6000
OPTIMUM, OURS = "optimum", "SOTE"

# For each of our networks, the paper's of the same size and its Table II: the seconds for OSPF,
# WFSOTE, and SOTE with 1,000, 2,000 and 5,000 iterations.
PAPER = {
    "sndlib/nobel-germany": ("Abovenet", (8.8, 0.0166, 10.3, 19.7, 49.1)),
    "topozoo/Ans": ("Ebone", (13.3, 0.0218, 15.2, 27.9, 57.5)),
    "sndlib/geant": ("Exodus", (16.8, 0.0248, 22.4, 37.4, 87.4)),
}
METHODS: dict[str, dict[str, Any]] = {
    "OSPF": {"method": "weights", "iterations": ITERATIONS},
    "WFSOTE": {"method": "fixed", "search": "paper"},
    **{
        f"SOTE({count}), the paper's search": {
            "method": "sote",
            "search": "paper",
            "iterations": count,
        }
        for count in (1000, 2000, 5000)
    },
    OURS: {"method": "sote", "iterations": ITERATIONS},
    OPTIMUM: {"method": "optimal"},
}

_Task = tuple[str, int, dict[str, Any]]


def reproduce(seed: int, full: bool, progress: Progress) -> Findings:
    """Figs. 3 to 6 and Table II. Only `full` runs the paper's search beyond 1,000 iterations."""
    methods = [name for name in METHODS if full or not name.startswith(("SOTE(2", "SOTE(5"))]
    seeds = range(seed, seed + MATRICES)
    tasks: dict[tuple[str, str | int, int], _Task] = {
        (network, name, each): (network, each, METHODS[name])
        for network in PAPER
        for name in methods
        for each in seeds
    } | {
        (network, rate, each): (network, each, METHODS[OURS] | {"sdn": f"{rate}%"})
        for network in PAPER
        for rate in DEPLOYMENT_RATES
        for each in seeds[: None if full else 5]
    }
    runs = defaultdict(list)
    for key, run in zip(
        tasks, run_all(_plan, list(tasks.values()), "Planning", progress), strict=True
    ):
        runs[key[:2]].append(run)

    def mean(network: str, what: str | int, column: int) -> float:
        return statistics.fmean(run[column] for run in runs[network, what])

    by_method: list[dict[str, Cell]] = [
        {
            "network": network,
            "method": name,
            "least_mlu": min(runs[network, name])[0],
            "median_mlu": statistics.median(run[0] for run in runs[network, name]),
            "greatest_mlu": max(runs[network, name])[0],
            "gap_percent": 100 * mean(network, name, 1),
            "seconds": mean(network, name, 2),
            "paper_seconds": dict(zip(METHODS, PAPER[network][1], strict=False)).get(name),
        }
        for network in PAPER
        for name in methods
    ]
    curves = {n: [(rate, mean(n, rate, 0)) for rate in DEPLOYMENT_RATES] for n in PAPER}
    by_rate: list[dict[str, Cell]] = [
        {"deployment_percent": rate} | {network: mean(network, rate, 0) for network in PAPER}
        for rate in DEPLOYMENT_RATES
    ]
    distributions = [
        Figure(
            f"Fig. {number}: {MATRICES} matrices on {network}",
            "maximum link utilisation",
            "share of the matrices",
            {
                name: [
                    (run[0], n / MATRICES) for n, run in enumerate(sorted(runs[network, name]), 1)
                ]
                for name in methods
            },
        )
        for number, network in enumerate(PAPER, start=4)
    ]
    stand_ins = ", ".join(f"{ours} for {theirs}" for ours, (theirs, _) in PAPER.items())
    return Findings(
        {"gap_percent": 100 * statistics.fmean(mean(network, OURS, 1) for network in PAPER)},
        [
            Table("Fig. 3: the mean MLU by the share of SDN nodes", by_rate),
            Table(f"Figs. 4 to 6 and Table II: {MATRICES} matrices, 30% SDN nodes", by_method),
        ],
        [
            f"The paper's graphs and matrices are not available. These stand in: {stand_ins}.",
            "Links have equal capacities, and each gravity matrix fills ECMP's busiest to 90%.",
            "OSPF has searched weights, as in the paper. Every search stops at the lower bound.",
        ],
        [Figure("Fig. 3: deployment", "SDN nodes (%)", "mean MLU", curves), *distributions],
    )


def _plan(task: _Task) -> tuple[float, float, float]:
    """The MLU, the gap and the seconds."""
    name, seed, options = task
    network = read_network(name).finish().network
    demands = gravity_demands(network, network.nodes, random.Random(seed))
    start = time.perf_counter()
    plan = make_plan(network, demands, seed=seed, **options)
    return plan.mlu, plan.gap, time.perf_counter() - start
