"""How the hosts are attached: which share a port, and which lead to the same prefixes."""

import itertools
from typing import Any

import networkx as nx

from splitway.errors import InputError
from splitway.model.multihoming import entrances
from splitway.model.site import Site
from splitway.model.wiring import Wiring
from splitway.simulator.engine.network import SimulatedNetwork


class Attachments:
    """Plugs the world's hosts in, and stops and starts them.

    A network outside with several entrances takes a packet at any. It sends each flow by the one
    that the flow was drawn for, and turns at once to another while that or its switch is down.
    """

    def __init__(self, network: SimulatedNetwork, usual_delay: float) -> None:
        wiring = network.site.wiring
        self._network = network
        self._hosts = wiring.hosts
        self._records = network.clock.world.traffic.hosts
        self._groups = [] if wiring.has_linux_hosts else entrances(wiring)
        for number in range(len(self._hosts)):
            self._records[number].update(next_on_lan=number, group=number, outlet=number)
        for group in self._groups:
            for number in group:
                self._records[number].group = group[0]
        by_port = _by_port(network.site)
        for end, (first, *_) in by_port.items():
            network.plug_in(self._hosts[first], first, usual_delay)
            self._records[first].is_bridged = end in wiring.interface_at
        for ports in _lans(wiring):
            ring = [number for end in ports for number in by_port[end]]
            for number, following in itertools.pairwise([*ring, ring[0]]):
                self._records[number].next_on_lan = following

    def set_state(self, names: tuple[str, ...], is_up: bool) -> None:
        """Start some hosts, or stop them: they then take no frame, and send none."""
        for number, host in enumerate(self._hosts):
            if host.name in names:
                self._records[number].is_down = not is_up
                self._records[number].is_bridged = True
        self.choose_outlets()

    def choose_outlets(self) -> None:
        """Have the flows of each entrance that cannot send go by the first that can."""
        for group in self._groups:
            working = [number for number in group if self._can_send(number)]
            for number in group:
                is_replaced = working and number not in working
                self._records[number].outlet = working[0] if is_replaced else number

    def _can_send(self, number: int) -> bool:
        switch = self._network.switches[self._hosts[number].node]
        return switch.is_reachable and not self._records[number].is_down


def _lans(wiring: Wiring) -> list[list[tuple[str, int]]]:
    """The nodes and ports of each LAN. Interfaces that have a subnet in common are on one."""
    joined: nx.Graph[Any] = nx.Graph()  # of ports and subnets
    for end, interface in wiring.interface_at.items():
        joined.add_edges_from((end, subnet) for subnet in interface.subnets)
    return [sorted(lan & wiring.interface_at.keys()) for lan in nx.connected_components(joined)]


def _by_port(site: Site) -> dict[tuple[str, int], list[int]]:
    """The indices of the hosts on each port. Raises for a shared one that cannot be simulated."""
    hosts = site.wiring.hosts
    found: dict[tuple[str, int], list[int]] = {}
    for number, host in enumerate(hosts):
        found.setdefault((host.node, host.port), []).append(number)
    for (node, port), numbers in found.items():
        for host in (hosts[number] for number in numbers if len(numbers) > 1):
            if site.wiring.has_linux_hosts:
                lack = "under a program, the simulator has one host on a port"
            elif host.capacity or host.delay:
                lack = "the simulator gives a capacity or a delay only to a host alone there"
            else:
                continue
            cause = f"it shares port {port} of {node}, and {lack}; the lab can run this"
            raise InputError(site.network.name, cause, place=f"host {host.name}")
    return found
