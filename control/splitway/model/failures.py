"""What can fail at one time."""

from collections import Counter
from typing import NamedTuple

from splitway.model.network import Network
from splitway.model.site import Site
from splitway.model.wiring import cables


class Failure(NamedTuple):
    """Links, by their indices, and switches that fail together."""

    name: str
    links: frozenset[int] = frozenset()
    nodes: frozenset[str] = frozenset()

    def dead_links(self, network: Network) -> frozenset[int]:
        """The links that go down: its own, and those of its switches."""
        if not self.nodes:
            return self.links
        return self.links | {
            index
            for index, link in enumerate(network.links)
            if link.src in self.nodes or link.dst in self.nodes
        }


def link_failures(site: Site) -> list[Failure]:
    """A failure for each cable. Those between the same nodes are numbered from the second on."""
    failures = []
    seen: Counter[frozenset[str]] = Counter()
    for link, out, into in cables(site.network, site.wiring):
        pair = frozenset((link.src, link.dst))
        seen[pair] += 1
        name = f"link {link.src} - {link.dst}"
        if seen[pair] > 1:
            name += f" #{seen[pair]}"
        ends = (link.src, out), (link.dst, into)
        links = frozenset(site.link_at[end] for end in ends if end in site.link_at)
        failures.append(Failure(name, links))
    return failures


def node_failures(network: Network) -> list[Failure]:
    """A failure for each switch."""
    return [Failure(f"switch {node}", nodes=frozenset([node])) for node in network.nodes]
