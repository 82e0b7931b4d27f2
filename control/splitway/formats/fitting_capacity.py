"""The capacity that links are assumed to have where only the demands are known."""

import math

from splitway.algorithms.planning.planner import ecmp_loads
from splitway.algorithms.planning.routing import Router
from splitway.formats.gravity import ASSUMED_UTILISATION
from splitway.model.network import Demands, Network


def fitting_capacity(network: Network, demands: Demands, on_any_path: bool) -> float:
    """A round figure that holds the busiest link's load, under ECMP or `on_any_path` as short."""
    loads = ecmp_loads(network, demands)  # raises if a demand has no path
    if on_any_path:
        loads = Router(network, network.weights).highest_loads(demands)
    needed = max(loads) / ASSUMED_UTILISATION
    magnitude = 10.0 ** math.floor(math.log10(needed))
    return math.ceil(needed / magnitude) * magnitude
