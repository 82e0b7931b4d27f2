"""The order in which running switches learn of routes that the scenario has changed."""

import functools
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Set
from ipaddress import IPv4Network

from splitway.controller.core.fabric import Fabric
from splitway.controller.routing.exit_choices import choice_in, set_choice
from splitway.model.forwarding import EXIT_SET_NUMBERS, Egress, SwitchConfig, Target
from splitway.model.prefixes import longest_match

_Route = Target | Egress | None
_Edits = dict[tuple[str, IPv4Network], _Route]
"""By node and prefix. None deletes the route."""


class RouteEdits:
    """Holds an edited route back until the switches that it leads to have theirs.

    Otherwise a prefix that has moved would bounce between its old edge and its new one, and so
    would one that is new or gone, between its own edge and that of a shorter prefix.
    """

    def __init__(self, fabric: Fabric) -> None:
        self._fabric = fabric
        self._waiting: defaultdict[int, _Edits] = defaultdict(dict)  # by step
        self._old_sets: set[tuple[str, int]] = set()  # that only the held routes still name

    def hold_back(self, nodes: Collection[str], steps: Callable[[int], Iterable[Set[str]]]) -> None:
        """Keep the adopted routes that must wait.

        `steps` gives the order of the nodes toward an edge or a set, by its number.
        """

        @functools.cache
        def depths(egress: Egress) -> dict[str, int]:
            return {node: depth for depth, own in enumerate(steps(egress.number)) for node in own}

        last = len(nodes)
        for node in self._fabric.adopted.keys() & set(nodes):
            held = self._fabric.adopted[node]
            routes = self._fabric.configs[node].routes
            # It forwards nothing yet, or by an upgrade's or a routing's groups that will go now.
            if not held.groups or not (held.egresses or held.exits):
                continue
            if held.routes == routes:
                held.routes = dict(routes)  # to share their prefixes, which may be very many
                continue
            edited = [prefix for prefix, old in held.routes.items() if routes.get(prefix) != old]
            edited += (prefix for prefix in routes if prefix not in held.routes)
            later = {}
            for prefix in edited:
                match = longest_match(routes, int(prefix.network_address), prefix.prefixlen)
                route = routes[match] if match else None
                later[prefix] = depths(route).get(node, last) if isinstance(route, Egress) else 0
            for prefix, step in later.items():
                if step:
                    self._waiting[step][node, prefix] = routes.get(prefix)
                    self._keep(node, held, prefix)

    def release_next(self) -> bool:
        """Put the next step's routes into the desired state. Return whether anything was left."""
        configs = self._fabric.configs
        if self._waiting:
            for (node, prefix), route in self._waiting.pop(min(self._waiting)).items():
                _set_route(configs[node], prefix, route)
            return True
        has_old_sets = bool(self._old_sets)
        while self._old_sets:
            node, number = self._old_sets.pop()
            set_choice(configs[node], number, None)
        return has_old_sets

    def _keep(self, node: str, held: SwitchConfig, prefix: IPv4Network) -> None:
        """Leave a switch its route for a prefix, and the set that this names."""
        config = self._fabric.configs[node]
        route = held.routes.get(prefix)
        _set_route(config, prefix, route)
        if not isinstance(route, Egress) or route.number not in EXIT_SET_NUMBERS:
            return
        if route.number not in self._fabric.site.exit_sets:
            self._old_sets.add((node, route.number))
            choice = choice_in(held, route.number)
            set_choice(config, route.number, choice)
            if isinstance(choice, Egress) and choice.number not in config.egresses:
                # That edge has gone, but the switch keeps its group along with the old paths.
                config.exits[route.number] = held.egresses[choice.number]


def _set_route(config: SwitchConfig, prefix: IPv4Network, route: _Route) -> None:
    if route is None:
        config.routes.pop(prefix, None)
    else:
        config.routes[prefix] = route
