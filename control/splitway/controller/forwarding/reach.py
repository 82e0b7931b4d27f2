"""Where the switches' desired state sends traffic, over every branch of every split."""

from collections import defaultdict
from collections.abc import Mapping

from splitway.model.forwarding import Group, Hop, SwitchConfig
from splitway.model.site import Site


def shares_of(group: Group) -> Mapping[Hop, float]:
    """What each hop is meant to get."""
    return group.shares or dict.fromkeys(group.bins, 1 / len(set(group.bins)))


class Reach:
    """Follows labels, and for plain hops the group that has the same id at the next switch."""

    def __init__(self, site: Site, configs: Mapping[str, SwitchConfig]) -> None:
        self._site = site
        self._configs = configs
        self._known: dict[tuple[str, int, Hop], dict[int, float]] = {}

    def links_after(self, node: str, group_id: int, hop: Hop) -> Mapping[int, float]:
        """The part of a hop's traffic that crosses each link, its own included."""
        if (key := (node, group_id, hop)) not in self._known:
            parts = self._known[key] = defaultdict(float)
            if (link := self._site.link_at.get((node, hop.next_hop))) is not None:
                parts[link] = 1.0
                head = self._site.network.links[link].dst
                for onward, share in self._hops_at(head, group_id, hop.label).items():
                    for index, part in list(self.links_after(head, group_id, onward).items()):
                        parts[index] += share * part
        return self._known[key]

    def end_of(self, node: str, hop: Hop) -> str:
        """The switch at which a hop's label is popped."""
        for _ in self._configs:
            node = self._site.network.links[self._site.link_at[node, hop.next_hop]].dst
            if not (onward := self._hops_at(node, hop.label, hop.label)):
                break
            hop = next(iter(onward))
        return node

    def _hops_at(self, node: str, group_id: int, label: int) -> Mapping[Hop, float]:
        config = self._configs[node]
        target = config.labels.get(label) if label else group_id
        if isinstance(target, Hop):
            return {target: 1.0}
        group = config.groups.get(target) if isinstance(target, int) else None
        return shares_of(group) if group else {}
