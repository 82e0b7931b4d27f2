"""The paper's search beside Splitway's, with the same means for both."""

import time
from typing import Any, NamedTuple

from splitway.algorithms.planning.planner import make_plan
from splitway.model.network import Demands, Network

ITERATIONS = 1000
PAPERS = f"SOTE({ITERATIONS}), the paper's search"
EQUAL_ITERATIONS = f"SOTE({ITERATIONS}), on the paper's nodes"
EQUAL_TIME = "SOTE in equal time, on the paper's nodes"
OWN_NODES = f"SOTE({ITERATIONS}), on its own nodes"

# Splitway's search has this many threads, and each makes the iterations and takes the time.
_THREADS = 2


class Run(NamedTuple):
    """The figures of one plan."""

    mlu: float
    gap: float
    seconds: float
    sdn_nodes: tuple[str, ...]


def timed_plan(network: Network, demands: Demands, seed: int, **options: Any) -> Run:
    """Make a plan with `make_plan`'s options."""
    start = time.perf_counter()
    plan = make_plan(network, demands, seed=seed, **options)
    return Run(plan.mlu, plan.gap, time.perf_counter() - start, plan.sdn_nodes)


def like_for_like(network: Network, demands: Demands, seed: int) -> dict[str, Run]:
    """Run both searches. The paper's sets the SDN nodes and the time for Splitway's."""

    def run(**options: Any) -> Run:
        return timed_plan(network, demands, seed, method="sote", **options)

    own_nodes = run(iterations=ITERATIONS // _THREADS)  # which also loads the kernels
    papers = run(search="paper", iterations=ITERATIONS)
    return {
        PAPERS: papers,
        EQUAL_ITERATIONS: run(sdn=papers.sdn_nodes, iterations=ITERATIONS // _THREADS),
        EQUAL_TIME: run(sdn=papers.sdn_nodes, time_limit=papers.seconds / _THREADS),
        OWN_NODES: own_nodes,
    }
