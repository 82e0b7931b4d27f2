"""Finds the traffic whose path is too long for the TTL that its host gave it."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from splitway.algorithms.planning.linear import Floats
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.model.network import Network, by_destination
from splitway.model.ttl import HOST_TTL

if TYPE_CHECKING:
    from splitway.algorithms.planning.kernels.arrays import Graph

MAX_PATH_LINKS = HOST_TTL - 2
"""The most links between a path's switches. Each switch takes one off, and none sends TTL 0."""

Place = TypeVar("Place", bound=Hashable)
Steps = Mapping[Place, Sequence[tuple[float, int, Place]]]
"""A forwarding graph: each place's next hops, as a share, its link, and the place it leads to.

A place is a node, or a node and a packet's state there. Each comes after those that it leads to.
"""


def longest_paths(steps: Steps[Place]) -> dict[Place, int]:
    """The most links that a packet crosses from each place on."""
    lengths: dict[Place, int] = {}
    for place, next_hops in steps.items():
        lengths[place] = max((1 + lengths.get(onward, 0) for _, _, onward in next_hops), default=0)
    return lengths


def expiring(steps: Steps[Place], entering: Mapping[Place, float]) -> dict[Place, float]:
    """The traffic whose TTL runs out, by the place where it does."""
    traffic = dict(entering)
    for _ in range(MAX_PATH_LINKS + 1):
        moved: dict[Place, float] = defaultdict(float)
        for place, rate in traffic.items():
            for share, _link, onward in steps[place]:
                moved[onward] += rate * share
        traffic = moved
    return dict(traffic)


def is_large_enough_to_expire(network: Network) -> bool:
    """Whether a path that meets no switch twice can be too long."""
    return len(network.nodes) > MAX_PATH_LINKS + 1


def expired_in_flows(graph: "Graph", flows: Floats) -> float:
    """The Mbit/s whose TTL runs out, in the kernels' arrays. `flows` has a row for each commodity.

    All traffic takes one step at a time, and the links that none of it can reach any more drop out.
    """
    count = graph.demand.shape[1]
    commodities, links = np.nonzero(flows > 0)
    tails = commodities * count + graph.tails[links]
    heads = commodities * count + graph.heads[links]
    amounts = flows[commodities, links]
    shares = amounts / np.bincount(tails, amounts)[tails]
    traffic: np.ndarray = graph.demand.ravel()
    for _ in range(MAX_PATH_LINKS + 1):
        if not len(tails):
            return 0.0
        traffic = np.bincount(heads, traffic[tails] * shares, traffic.size)
        is_reached = np.bincount(heads, minlength=traffic.size)[tails] > 0
        tails = tails[is_reached]
        heads = heads[is_reached]
        shares = shares[is_reached]
    return float(traffic.sum())


def expired_on_rule_paths(workload: Workload) -> float:
    """The Mbit/s that rules hold to paths which are too long."""
    return sum(
        (rate for path, rate in workload.on_paths.items() if len(path) > MAX_PATH_LINKS + 1), 0.0
    )


def expired_traffic(network: Network, router: Router, workload: Workload) -> float:
    """The Mbit/s that have a path, by the router or by a rule, but too long a one."""
    if not is_large_enough_to_expire(network):
        return 0.0
    expired = expired_on_rule_paths(workload)
    for destination, sources in by_destination(workload.demands).items():
        shares = router.shares_toward(destination)
        steps = {
            node: [
                (share, link, network.links[link].dst)
                for link, share in shares.get(node, {}).items()
            ]
            for node in reversed(router.upstream_first(destination, shares))
        }
        lengths = longest_paths(steps)
        far = {
            node: rate for node, rate in sources.items() if lengths.get(node, 0) > MAX_PATH_LINKS
        }
        expired += sum(expiring(steps, far).values())
    return expired
