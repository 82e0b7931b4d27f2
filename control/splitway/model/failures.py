"""What can fail at one time."""

from collections import Counter
from typing import NamedTuple

from splitway.model.network import Network
from splitway.model.site import Site
from splitway.model.wiring import cables


class Failure(NamedTuple):
    """Some links, by their indices, and some switches."""

    name: str
    links: frozenset[int] = frozenset()
    nodes: frozenset[str] = frozenset()

    def dead_links(self, network: Network) -> frozenset[int]:
        """Its own, and those of its switches."""
        links = enumerate(network.links) if self.nodes else ()
        return self.links | {n for n, x in links if x.src in self.nodes or x.dst in self.nodes}


def link_failures(site: Site) -> list[Failure]:
    """One for each cable. Those between the same nodes are numbered from the second on."""
    failures = []
    seen = Counter[frozenset[str]]()
    for link, out, into in cables(site.network, site.wiring):
        ends = (link.src, out), (link.dst, into)
        seen[pair := frozenset((link.src, link.dst))] += 1
        name = f"link {link.src} - {link.dst}" + f" #{seen[pair]}" * (seen[pair] > 1)
        failures.append(
            Failure(name, frozenset(site.link_at[e] for e in ends if e in site.link_at))
        )
    return failures


def node_failures(network: Network) -> list[Failure]:
    """One for each switch."""
    return [Failure(f"switch {node}", nodes=frozenset([node])) for node in network.nodes]
