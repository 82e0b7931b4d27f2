"""A switch's routes in parts, for a load that must not keep the event loop waiting."""

from collections.abc import Iterator

from splitway.model.forwarding import SwitchConfig
from splitway.p4runtime.entries import Entries
from splitway.pipeline.entries import table_entries
from splitway.pipeline.schema import ROUTES_TABLE

ROUTES_AT_ONCE = 2048
_RULES_TABLE = "policy"


def has_many_routes(config: SwitchConfig) -> bool:
    """Whether a switch's routes are more than one batch."""
    return len(config.routes) > ROUTES_AT_ONCE


def route_batches(config: SwitchConfig) -> Iterator[tuple[str, Entries]]:
    """Each batch with its table: first the rules, as they override the routes, and then those."""
    yield from table_entries(config, [_RULES_TABLE]).items()
    routes = list(config.routes.items())
    for start in range(0, len(routes), ROUTES_AT_ONCE):
        part = SwitchConfig(routes=dict(routes[start : start + ROUTES_AT_ONCE]))
        yield from table_entries(part, [ROUTES_TABLE]).items()
