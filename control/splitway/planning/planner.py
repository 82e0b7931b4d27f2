"""Makes a plan by the method asked for."""

from splitway.model.choices import Method
from splitway.model.network import Demands, Network
from splitway.model.plan import Plan, Splits, max_utilisation
from splitway.planning.optimal import FlowProgram
from splitway.planning.routing import Router


def make_plan(network: Network, demands: Demands, method: Method | str = Method.OPTIMAL) -> Plan:
    """Plan how `network` should carry `demands`. Raises InputError for a demand with no path."""
    method = Method(method)
    loads = Router(network, network.weights).loads(demands)
    splits: Splits = {}
    bound = 0.0
    if any(loads):
        program = FlowProgram(network, demands)
        bound = program.mlu
        if method is Method.OPTIMAL:
            splits = program.leanest_splits()
            loads = Router(network, network.weights, splits).loads(demands)
    return Plan(
        network=network,
        method=method.value,
        weights=network.weights,
        splits=splits,
        sdn_nodes=network.nodes if method is Method.OPTIMAL else (),
        loads=loads,
        # Rounding can put the solver's optimum a hair above a routing that attains it.
        lower_bound=min(bound, max_utilisation(network, loads)),
    )
