"""Guo et al., section V: how many SDN nodes it takes, and what choosing the weights adds."""

import random
import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from splitway.experiments.papers.findings import Cell, Findings, Table
from splitway.experiments.papers.sote_searches import (
    EQUAL_ITERATIONS,
    PAPERS,
    Run,
    like_for_like,
    timed_plan,
)
from splitway.experiments.workers.running import run_all
from splitway.formats.gravity import gravity_demands
from splitway.formats.networks.reading import read_network
from splitway.model.intervals import confidence_95
from splitway.model.progress import Progress
from splitway.views.drawing.figure import Figure

MATRICES = 20
DEPLOYMENT_RATES = (0, 10, 20, 30, 40, 50, 70, 100)
ITERATIONS = 6000
OPTIMUM = "optimum"
OURS = "SOTE"

# For each of our networks, the paper's of the same size and its Table II: the seconds for OSPF,
# WFSOTE, and SOTE with 1,000, 2,000 and 5,000 iterations.
PAPER = {
    "sndlib/nobel-germany": ("Abovenet", (8.8, 0.0166, 10.3, 19.7, 49.1)),
    "topozoo/Ans": ("Ebone", (13.3, 0.0218, 15.2, 27.9, 57.5)),
    "sndlib/geant": ("Exodus", (16.8, 0.0248, 22.4, 37.4, 87.4)),
}
_PAPERS_METHODS = (
    "OSPF",
    "WFSOTE",
    *(f"SOTE({n}), the paper's search" for n in (1000, 2000, 5000)),
)
METHODS: dict[str, dict[str, Any]] = {
    "OSPF": {"method": "weights", "iterations": ITERATIONS},
    "WFSOTE": {"method": "fixed", "search": "paper"},
    OURS: {"method": "sote", "iterations": ITERATIONS},
    OPTIMUM: {"method": "optimal"},
}
_LONGER_SEARCHES = {
    f"SOTE({count}), the paper's search": {"method": "sote", "search": "paper", "iterations": count}
    for count in (2000, 5000)
}

_Task = tuple[str, int, Mapping[str, Mapping[str, Any]]]
_Runs = Mapping[str, Mapping[str, Sequence[Run]]]  # by network, and by method or share of SDN nodes


def reproduce(seed: int, full: bool, progress: Progress, cluster: str | None = None) -> Findings:
    """Figs. 3 to 6 and Table II. Only `full` runs the paper's search beyond 1,000 iterations."""
    methods = METHODS | (_LONGER_SEARCHES if full else {})
    rates = {f"{rate}%": METHODS[OURS] | {"sdn": f"{rate}%"} for rate in DEPLOYMENT_RATES}
    runs = _run_methods(methods | rates, seed, progress, cluster)
    names = [name for name in next(iter(runs.values())) if name not in rates]
    mlus = {
        network: [statistics.fmean(run.mlu for run in runs[network][rate]) for rate in rates]
        for network in PAPER
    }
    by_rate: list[dict[str, Cell]] = [
        {"deployment_percent": rate} | {network: mlus[network][number] for network in PAPER}
        for number, rate in enumerate(DEPLOYMENT_RATES)
    ]
    curves = {network: [*zip(DEPLOYMENT_RATES, mlus[network], strict=True)] for network in PAPER}
    by_method = [_row(network, name, runs[network][name]) for network in PAPER for name in names]
    headline = {
        "gap_percent": OURS,
        "paper_search_gap_percent": PAPERS,
        "equal_iterations_gap_percent": EQUAL_ITERATIONS,
    }
    stand_ins = ", ".join(f"{ours} for {theirs}" for ours, (theirs, _) in PAPER.items())
    return Findings(
        {
            key: 100 * statistics.fmean(run.gap for run in _on_all_networks(runs, name))
            for key, name in headline.items()
        },
        [
            Table("Fig. 3: the mean MLU by the share of SDN nodes", by_rate),
            Table(f"Figs. 4 to 6 and Table II: {MATRICES} matrices, 30% SDN nodes", by_method),
        ],
        [
            f"The paper's graphs and matrices are not available. These stand in: {stand_ins}.",
            "Links have equal capacities, and each gravity matrix fills ECMP's busiest to 90%.",
            "OSPF has searched weights, as in the paper. Every search stops at the lower bound.",
            "Splitway's search has two threads. Where it is matched with the paper's, each gets"
            f" half of the iterations or of the time. Plain SOTE has {ITERATIONS:,} a thread.",
        ],
        [
            Figure("Fig. 3: deployment", "SDN nodes (%)", "mean MLU", curves),
            *_distributions(runs, names),
            _times(runs, names),
        ],
    )


def _run_methods(
    methods: Mapping[str, Mapping[str, Any]], seed: int, progress: Progress, cluster: str | None
) -> _Runs:
    """Plan every matrix of every network with every method."""
    tasks = [(network, seed + matrix, methods) for network in PAPER for matrix in range(MATRICES)]
    results = run_all(_plan, tasks, "Planning", progress, cluster)
    runs: dict[str, dict[str, list[Run]]] = {network: {} for network in PAPER}
    for (network, _, _), by_method in zip(tasks, results, strict=True):
        for method, run in by_method.items():
            runs[network].setdefault(method, []).append(run)
    return runs


def _on_all_networks(runs: _Runs, method: str) -> list[Run]:
    return [run for by_method in runs.values() for run in by_method[method]]


def _plan(task: _Task) -> dict[str, Run]:
    """Plan one gravity matrix with every method, in a worker."""
    name, seed, methods = task
    network = read_network(name).finish().network
    demands = gravity_demands(network, network.nodes, random.Random(seed))
    return like_for_like(network, demands, seed) | {
        method: timed_plan(network, demands, seed, **options) for method, options in methods.items()
    }


def _papers_seconds(network: str) -> dict[str, float]:
    return dict(zip(_PAPERS_METHODS, PAPER[network][1], strict=True))


def _row(network: str, method: str, runs: Sequence[Run]) -> dict[str, Cell]:
    mlus = [run.mlu for run in runs]
    gaps = [100 * run.gap for run in runs]
    return {
        "network": network,
        "method": method,
        "least_mlu": min(mlus),
        "median_mlu": statistics.median(mlus),
        "greatest_mlu": max(mlus),
        "gap_percent": statistics.fmean(gaps),
        "gap_±_(95%)": confidence_95(gaps),
        "seconds": statistics.fmean(run.seconds for run in runs),
        "paper_seconds": _papers_seconds(network).get(method),
    }


def _distributions(runs: _Runs, names: Sequence[str]) -> Iterator[Figure]:
    """For each network, the CDF of each method's MLU."""
    for number, (network, by_method) in enumerate(runs.items(), start=4):
        series = {}
        for name in names:
            mlus = sorted(run.mlu for run in by_method[name])
            series[name] = [(mlu, rank / MATRICES) for rank, mlu in enumerate(mlus, start=1)]
        title = f"Fig. {number}: {MATRICES} matrices on {network}"
        yield Figure(title, "maximum link utilisation", "share of the matrices", series)


def _times(runs: _Runs, names: Sequence[str]) -> Figure:
    shared = [name for name in _PAPERS_METHODS if name in names]
    series: dict[str, list[tuple[str, float]]] = {"here": [], "paper": []}
    for method in shared:
        ours = statistics.fmean(run.seconds for run in _on_all_networks(runs, method))
        theirs = statistics.fmean(_papers_seconds(network)[method] for network in runs)
        series["here"].append((method, ours))
        series["paper"].append((method, theirs))
    return Figure("Table II: the time for a plan, on unlike machines", "method", "seconds", series)
