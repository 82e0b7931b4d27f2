"""Puts a label book into the switches' desired state."""

from collections.abc import Mapping, Set

from splitway.controller.core.groups import make_group, mask_bits
from splitway.labels.book import LabelBook
from splitway.labels.paths import Paths
from splitway.model.forwarding import Hop, SwitchConfig, Verdict
from splitway.model.settings.policy import PolicySettings
from splitway.model.site import Site


class LabelWriter:
    """A label's group has the label as its id. A core node with one way on needs no group."""

    def __init__(
        self, site: Site, settings: PolicySettings, configs: Mapping[str, SwitchConfig]
    ) -> None:
        self._site = site
        self._settings = settings
        self._configs = configs
        self._written: dict[int, Paths] = {}

    def write(self, book: LabelBook, predecessors: Mapping[int, int], dead: Set[int]) -> None:
        """Rewrite only labels that changed. A new one starts from its predecessor's bins.

        No pin holds a flow to a label that has a dead link.
        """
        for label, paths in book.installed.items():
            if self._written.get(label) != paths:
                self._add(label, paths, predecessors.get(label, label))
        for label in self._written.keys() - book.installed.keys():
            self._remove(label)
        self._written = dict(book.installed)
        for egress in self._site.wiring.hosts_at:
            self._steer(egress, book)
        intact = {label for label, paths in book.installed.items() if dead.isdisjoint(paths.links)}
        for config in self._configs.values() if self._settings.pin_idle else ():
            groups = (config.groups[label] for label in intact & config.groups.keys())
            config.pinnable = {hop for group in groups for hop in group.shares or group.bins}

    def _add(self, label: int, paths: Paths, predecessor: int) -> None:
        links, wiring = self._site.network.links, self._site.wiring
        entered = {links[link].dst for link in paths.links}
        varying = mask_bits(self._settings, wiring.hosts, wiring.hosts_at[paths.egress])
        self._configs[paths.egress].labels[label] = Verdict.POP
        for node, shares in paths.shares.items():
            config = self._configs[node]
            hops = {Hop(wiring.link_ports[link][0], label): s for link, s in shares.items()}
            if len(hops) > 1 or node in wiring.hosts_at:
                old = config.groups.get(predecessor)
                before = [Hop(hop.next_hop, label) for hop in old.bins] if old else []
                config.groups[label] = make_group(hops, self._settings, before, varying)
            if node in entered:
                config.labels[label] = label if len(hops) > 1 else next(iter(hops))

    def _remove(self, label: int) -> None:
        paths = self._written[label]
        for config in (self._configs[node] for node in (*paths.shares, paths.egress)):
            config.labels.pop(label, None)
            config.groups.pop(label, None)

    def _steer(self, egress: str, book: LabelBook) -> None:
        """An edge that has no live path keeps its last one, in case the links only seem dead."""
        hosts_at = self._site.wiring.hosts_at
        prefixes = [prefix for host in hosts_at[egress] for prefix in host.prefixes]
        paths = book.paths_for(egress)
        for node in hosts_at.keys() - {egress}:
            config = self._configs[node]
            if paths and node in paths.shares:
                config.routes.update(dict.fromkeys(prefixes, book.current[egress]))
            elif config.routes.get(prefixes[0]) not in config.groups:
                for prefix in prefixes:
                    config.routes.pop(prefix, None)
