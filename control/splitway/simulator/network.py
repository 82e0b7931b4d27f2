"""Builds the engine's network for our P4 program."""

from splitway.model.site import Site
from splitway.model.wiring import HOST_MTU
from splitway.simulator.engine.network import DEFAULT_QUEUE_LIMIT, SimulatedNetwork


def build_network(
    site: Site,
    queue_limit: int = DEFAULT_QUEUE_LIMIT,
    seed: int = 0,
    largest_payload: int = HOST_MTU,
) -> SimulatedNetwork:
    """A site's switches and links, as yet unprogrammed. `seed` draws what lossy links lose."""
    return SimulatedNetwork (site, queue_limit, seed, largest_payload)  # fmt: skip
