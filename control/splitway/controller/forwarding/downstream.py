"""What lies behind a next hop: the links that its traffic goes on to cross, and its egress."""

from collections import defaultdict
from collections.abc import Mapping

from splitway.controller.forwarding.model import ForwardingModel
from splitway.controller.forwarding.switch import Place
from splitway.controller.forwarding.traffic import Traffic
from splitway.controller.forwarding.walk import Walk
from splitway.model.forwarding import Hop, SwitchConfig, Target
from splitway.model.site import Site


class _RoutedToGroup(Traffic):
    """Plain IP traffic that is routed hop by hop. Its egress has one group id at every switch."""

    def __init__(self, group_id: int) -> None:
        self._group_id = group_id

    def route(self, _node: str, _config: SwitchConfig, /) -> Target:
        return self._group_id


class Downstream:
    """Answers for configs that do not change meanwhile, with no link dead."""

    def __init__(self, site: Site, configs: Mapping[str, SwitchConfig]) -> None:
        self._site = site
        self._model = ForwardingModel(site, configs)
        self._labelled = self._model.walk(Traffic())
        self._plain: dict[int, Walk] = {}
        self._crossings: dict[tuple[Walk, int, Place], dict[int, float]] = {}

    def links_after(self, node: str, group_id: int, hop: Hop) -> Mapping[int, float]:
        """The part of the traffic of a group's hop that crosses each link, its own included."""
        link = self._site.link_at.get((node, hop.next_hop))
        if link is None:
            return {}
        if not hop.label and group_id not in self._plain:
            self._plain[group_id] = self._model.walk(_RoutedToGroup(group_id))
        walk = self._labelled if hop.label else self._plain[group_id]
        head = self._head(link, hop)
        walk.explore(head)
        return self._crossed(walk, link, head)

    def egress_of(self, node: str, hop: Hop) -> str:
        """The switch at which a hop's label is popped."""
        head = self._head(self._site.link_at[node, hop.next_hop], hop)
        path = self._labelled.path(head, most_links=len(self._site.network.nodes))
        return path[-1].onward.node if path else head.node

    def _head(self, link: int, hop: Hop) -> Place:
        return Place(self._site.network.links[link].dst, hop.label)

    def _crossed(self, walk: Walk, link: int, head: Place) -> dict[int, float]:
        key = walk, link, head
        if key not in self._crossings:
            parts = defaultdict(float, {link: 1.0})
            self._crossings[key] = parts  # already now, so that a loop ends
            for step in walk.visits[head].steps:
                onward_parts = self._crossed(walk, step.link, step.onward)
                for index, part in list(onward_parts.items()):
                    parts[index] += step.share * part
        return self._crossings[key]
