"""A site, built of embedded switches and simulated links."""

import functools
import math
import random
from collections.abc import Callable, Mapping
from typing import NamedTuple

from softswitch.native.memory import Array
from softswitch.program import Scratch
from softswitch.queues import MOST_HELD, Held
from splitway.model.programs import SwitchProgram
from splitway.model.site import Site
from splitway.model.wiring import HOST_MTU, Host
from splitway.simulator.engine.clock import Clock
from splitway.simulator.engine.endless import endless_error
from splitway.simulator.engine.ledger import PacketLedger
from splitway.simulator.engine.link import HostLinks, SimulatedLink
from splitway.simulator.engine.native.state import NO_LINK, LossReason, PortKind
from splitway.simulator.engine.switch import FrameHandler, SimulatedSwitch, filled
from splitway.simulator.engine.traits import ProgramTraits

DEFAULT_QUEUE_LIMIT = 256

Place = int | str
"""Where a packet is lost: a link's index, or a node. The hosts' links follow the network's."""

_MOST_HEADER_BYTES = 96
_MOST_GROWTH_BYTES = 320  # beyond the MTU, which a frame may pass on its way to the CPU port


class Losses(NamedTuple):
    """Some of the hosts' packets that one place lost for one reason, between two times."""

    place: Place
    reason: str
    packets: int
    first_at: float
    last_at: float


class SimulatedNetwork:
    """The switches and links of a site. They forward nothing until a controller programs them.

    For a user's `programs` there is a `ledger`, and the links have the MTUs that the lab's have.
    `places` are those of losses, by the numbers that the machine code gives them.
    """

    def __init__(
        self,
        site: Site,
        traits: ProgramTraits,
        queue_limit: int,
        seed: int,
        largest_payload: int,
        programs: Mapping[str, SwitchProgram] | None = None,
    ) -> None:
        programs = programs or {}
        self.site = site
        self.on_loss: Callable[[Losses], None] = lambda _losses: None
        self._nodes = site.network.nodes
        linked_hosts = [host for host in site.wiring.hosts if host.capacity or host.delay]
        link_count = len(site.network.links) + 2 * len(linked_hosts)
        self.places: list[Place] = [*range(link_count), *self._nodes]

        largest_mtu = max(site.wiring.host_mtu, site.wiring.link_mtu if programs else 0)
        growth = _MOST_GROWTH_BYTES if programs else _MOST_HEADER_BYTES
        largest_frame = max(largest_payload, largest_mtu) + growth
        is_lean = not (programs or site.wiring.has_linux_hosts)
        self.clock = Clock(len(self._nodes), link_count, queue_limit, largest_frame, is_lean)
        self.clock.on_frame = self._pass_to_tap
        self.clock.on_loss = self._report_losses
        self.clock.on_endless = self._raise_endless
        self.ledger = PacketLedger(self.clock) if programs else None
        self.clock.world.update(
            host_mtu=max(site.wiring.host_mtu, HOST_MTU),
            random_state=random.Random(f"wires {seed}").getrandbits(62),
            uplinks=filled(len(site.wiring.hosts), NO_LINK),
            cpu_port=traits.cpu_port,
            cpu_header_bytes=traits.cpu_header_bytes,
            probe_ethertype=traits.probe_ethertype,
            echo_ethertype=traits.echo_ethertype,
            arp_ethertype=traits.arp_ethertype,
            longest_echo=traits.longest_echo,
        )
        held = Array(Held, MOST_HELD)  # only one switch runs at a time
        scratch = Scratch()
        self.switches = {
            node: SimulatedSwitch(
                self.clock,
                number,
                traits,
                held,
                scratch,
                functools.partial(self.lose, node),
                self.ledger,
                programs.get(node),
            )
            for number, node in enumerate(self._nodes)
        }
        self.links = [self._connect(index) for index in range(len(site.network.links))]
        self.host_links: dict[str, HostLinks] = {}
        """The links of the hosts that have been plugged in, and have a capacity or a delay."""

    def plug_in(self, host: Host, number: int, usual_delay: float) -> None:
        """Connect one of the world's hosts to its port, by a link if it has a capacity or delay."""
        switch = self.switches[host.node]
        if not (host.capacity or host.delay):
            switch.ports[host.port].update(kind=PortKind.HOST, index=number)
            return
        index = len(self.links) + 2 * len(self.host_links)
        rate = host.capacity or math.inf
        delay = host.delay or usual_delay
        up = SimulatedLink(self.clock, index, rate, delay)
        down = SimulatedLink(self.clock, index + 1, rate, delay)
        self.host_links[host.name] = HostLinks(up, down)
        world = self.clock.world
        world.uplinks[number] = up.index
        world.links[up.index].update(switch=switch.device.device_id, port=host.port)
        world.links[down.index].update(is_to_host=True, host=number)
        switch.connect(host.port, down)

    def attach(self, host: Host, receive: FrameHandler) -> None:
        """Have the frames for a host come to Python."""
        self.switches[host.node].tap(host.port, receive)

    def lose(self, node: str, reason: str) -> None:
        """Count a packet that is lost now, outside the machine code."""
        self.on_loss(Losses(node, reason, 1, self.clock.now, self.clock.now))

    def _connect(self, index: int) -> SimulatedLink:
        link = self.site.network.links[index]
        out_port, in_port = self.site.wiring.link_ports[index]
        far_switch = self.site.network.numbers[link.dst]
        simulated = SimulatedLink(self.clock, index, link.capacity, link.delay)
        self.clock.world.links[index].update(switch=far_switch, port=in_port)
        self.switches[link.src].connect(out_port, simulated)
        if self.ledger:
            simulated.set_faults(mtu=self.site.wiring.link_mtu)
        return simulated

    def _pass_to_tap(self, switch: int, port: int, frame: bytes) -> None:
        self.switches[self._nodes[switch]].pass_to_tap(port, frame)

    def _raise_endless(self) -> None:
        raise endless_error(self.clock.world, self._nodes)

    def _report_losses(
        self, place: int, reason: LossReason, packets: int, first_at: float, last_at: float
    ) -> None:
        self.on_loss(Losses(self.places[place], reason.name.lower(), packets, first_at, last_at))
