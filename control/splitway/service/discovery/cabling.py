"""Tells cables from shared LANs and loops, by which port hears which."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx

from splitway.model.inventory import Port


class Hearing(NamedTuple):
    """What leaves one port arrives at another."""

    sender: Port
    receiver: Port


@dataclass
class Cabling:
    """The `links` of cables between two switches, and the ports that are joined in other ways.

    `one_way` are those of the links that have no opposite. Each of the `lans` has three ports or
    more, and each of the `loops` one or two of the same switch.
    """

    links: list[Hearing] = field(default_factory=list)
    one_way: list[Hearing] = field(default_factory=list)
    lans: list[list[Port]] = field(default_factory=list)
    loops: list[list[Port]] = field(default_factory=list)


def cabling_of(hearings: Iterable[Hearing]) -> Cabling:
    """Sort out what was heard. A link's opposite comes straight after it."""
    heard = set(hearings)
    cabling = Cabling()
    for ports in sorted(map(sorted, nx.connected_components(nx.Graph(list(heard))))):
        if len(ports) > 2:
            cabling.lans.append(ports)
        elif ports[0].switch == ports[-1].switch:
            cabling.loops.append(ports)
        else:
            near, far = ports
            links = [link for link in (Hearing(near, far), Hearing(far, near)) if link in heard]
            cabling.links += links
            if len(links) == 1:
                cabling.one_way += links
    return cabling
