"""What hosts send for a trace: ARP where they need it, the packet, and the answer to that."""

from ipaddress import IPv4Address

from splitway.model.forwarding import FiveTuple
from splitway.model.wiring import Host, Wiring
from splitway.simulator.tracing import frames
from splitway.simulator.tracing.follower import Follower
from splitway.simulator.tracing.journey import Journey, Role, Trace

_LIMITED_BROADCAST = IPv4Address("255.255.255.255")


class _NotSentError(Exception):
    """A host cannot send a packet. The message says why."""


class Conversation:
    """The hosts' side of some traces. They remember what ARP has told them."""

    def __init__(self, wiring: Wiring, follower: Follower) -> None:
        self._follower = follower
        self._hosts = {host.name: host for host in wiring.hosts}
        self._neighbours = {host.name: dict(host.static_arp) for host in wiring.hosts}
        self._journeys: list[Journey] = []

    async def send_frame(self, sender: Host, frame: bytes) -> Trace:
        """Follow a frame of the user's own."""
        self._journeys = []
        await self._follow(Role.PACKET, sender, f"a frame of {len(frame):,} bytes", frame)
        return Trace(self._journeys)

    async def open_flow(self, sender: Host, flow: FiveTuple, dscp: int) -> Trace:
        """Follow a flow's first packet, and the answer of the first host that takes it."""
        self._journeys = []
        try:
            journey = await self._send(Role.PACKET, sender, flow, dscp)
            for name, frame in journey.deliveries()[:1]:
                answer = frames.answering_flow(self._hosts[name], frame)
                if answer:
                    await self._send(Role.ANSWER, self._hosts[name], answer, dscp)
        except _NotSentError as error:
            return Trace(self._journeys, str(error))
        return Trace(self._journeys)

    async def _send(self, role: Role, sender: Host, flow: FiveTuple, dscp: int) -> Journey:
        is_answer = role is Role.ANSWER
        what = frames.flow_text(flow, is_answer)
        try:
            mac = await self._mac_toward(sender, IPv4Address(flow.dst))
        except _NotSentError as error:
            raise _NotSentError(f"{sender.name} cannot send {what}: {error}") from None
        frame = frames.first_frame(sender, mac, flow, dscp, is_answer)
        return await self._follow(role, sender, what, frame)

    async def _mac_toward(self, sender: Host, destination: IPv4Address) -> int:
        subnet = sender.address.network
        if destination == sender.address.ip:
            raise _NotSentError("that is its own address, so no switch sees the packet")
        has_broadcast = subnet.num_addresses > 2 and destination == subnet.broadcast_address
        if has_broadcast or destination == _LIMITED_BROADCAST:
            return frames.BROADCAST_MAC
        neighbour = sender.next_hop(destination)
        if neighbour is None:
            raise _NotSentError("it has no route there")
        if destination.is_multicast:
            return frames.multicast_mac(destination)
        known = self._neighbours[sender.name]
        if neighbour not in known:
            known[neighbour] = await self._ask(sender, neighbour)
        return known[neighbour]

    async def _ask(self, sender: Host, address: IPv4Address) -> int:
        """The MAC address that ARP gives. A switch or the controller may answer for a host."""
        request = frames.arp_request(sender, address)
        asked = await self._follow(Role.ARP, sender, f"an ARP request for {address}", request)
        arrivals = asked.deliveries()
        for name, frame in asked.deliveries():
            host = self._hosts[name]
            reply = frames.arp_reply(host, frame)
            if reply:
                self._neighbours[name].setdefault(sender.address.ip, int.from_bytes(reply[:6]))
                answered = await self._follow(Role.ARP, host, "its ARP reply", reply)
                arrivals += answered.deliveries()
        for name, frame in arrivals:
            mac = frames.mac_told(frame, address)
            if name == sender.name and mac is not None:
                return mac
        self._journeys[-1].role = Role.FAILED_ARP
        raise _NotSentError(f"it has no static ARP entry for {address}, and ARP brings no answer")

    async def _follow(self, role: Role, sender: Host, what: str, frame: bytes) -> Journey:
        journey = Journey(role, sender.name, what, await self._follower.follow(sender, frame))
        self._journeys.append(journey)
        return journey
