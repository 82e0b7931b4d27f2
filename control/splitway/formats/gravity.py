"""The gravity model, which draws demands for a network that has none."""

import itertools
import math
import random
from collections.abc import Collection

import numpy as np

from splitway.algorithms.planning.planner import ecmp_loads
from splitway.algorithms.planning.reachability import reachable
from splitway.errors import InputError
from splitway.model.host_demands import host_link_loads
from splitway.model.matrices import DemandMatrix
from splitway.model.network import Demands, Network
from splitway.model.plan import max_utilisation
from splitway.model.wiring import Wiring

MAX_EDGES_TO_DRAW_DEMANDS = 2_000
ASSUMED_UTILISATION = 0.9
"""An assumed capacity or an assumed demand matrix leaves ECMP's busiest link at most this full."""
_RATE_OF_A_HOST = 1.0  # Mbit/s


def gravity_demands(network: Network, edges: Collection[str], generator: random.Random) -> Demands:
    """Demands in proportion to an exponential mass at each end, between edges that connect."""
    if len(edges) > MAX_EDGES_TO_DRAW_DEMANDS:
        cause = f"demands are drawn for at most {MAX_EDGES_TO_DRAW_DEMANDS:,} edges; give some"
        raise InputError(network.name, cause)
    sent = {node: generator.expovariate(1) for node in network.nodes}
    received = {node: generator.expovariate(1) for node in network.nodes}
    linked = dict.fromkeys(end for link in network.links for end in (link.src, link.dst))
    sources = [node for node in linked if node in edges]
    destinations = sorted(sources)
    rows = {node: row for row, node in enumerate(sources)}
    rates = np.outer([sent[n] for n in sources], [received[n] for n in destinations])
    rates *= reachable(network, sources, destinations)
    for column, node in enumerate(destinations):
        rates[rows[node], column] = 0
    if not rates.any():
        return {}
    loads = ecmp_loads(network, DemandMatrix(sources, destinations, rates))
    scale = ASSUMED_UTILISATION / max_utilisation(network, loads)
    return DemandMatrix(sources, destinations, rates * scale)


def even_host_demands(wiring: Wiring) -> Demands:
    """Equal demands between the hosts of each switch, for a network whose links can carry none."""
    demands = {}
    for hosts in wiring.hosts_at.values():
        rate = min(
            _RATE_OF_A_HOST, *(ASSUMED_UTILISATION * (h.capacity or math.inf) for h in hosts)
        )
        for sender, receiver in itertools.permutations(hosts, 2):
            demands[sender.name, receiver.name] = rate / (len(hosts) - 1)
    return demands


def within_host_links(demands: Demands, wiring: Wiring) -> Demands:
    """Drawn demands, scaled down if they would fill a host's link more than the busiest other."""
    loads = host_link_loads(demands, wiring)
    utilisation = max((load / link.capacity for link, load in loads.items()), default=0)
    if utilisation <= ASSUMED_UTILISATION:
        return demands
    return {pair: rate * ASSUMED_UTILISATION / utilisation for pair, rate in demands.items()}
