"""What becomes of the packets that no placed rule took, once they reach the controller."""

from collections.abc import Mapping, Sequence
from ipaddress import IPv4Address

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.icmp_limiter import IcmpLimiter
from splitway.controller.core.packets import Discard, PacketIn
from splitway.controller.forwarding.switch import Refusal, admission_refusal
from splitway.model.forwarding import FiveTuple
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.precedence import Precedence
from splitway.model.prefixes import PrefixMap
from splitway.model.wiring import Host
from splitway.pipeline.unresolved import with_unresolved_key
from splitway.traffic.icmp import fragmentation_needed

_ETHERTYPE = slice(12, 14)
_IPV4_PACKET = slice(14, None)
_IPV4_LENGTH = slice(16, 18)


class SlowPath:
    """Delivers punted packets from the controller straight to their hosts.

    A listed pattern's packet goes to that pattern's egress, and any other to its destination.
    """

    def __init__(
        self,
        fabric: Fabric,
        members: Mapping[Pattern, Sequence[PolicyFlow]],
        precedence: Precedence,
    ) -> None:
        self._rank = precedence.rank
        self._fabric = fabric
        self._members = members
        self._limiter = IcmpLimiter()
        self._lengths = {(pattern.dst_length, pattern.src_length) for pattern in members}
        self._hosts = PrefixMap(fabric.site.wiring.host_by_prefix)

    def pattern_of(self, flow: FiveTuple) -> Pattern | None:
        """The listed pattern that a packet belongs to."""
        exact = Pattern(flow.dst, 32, flow.src, 32)
        candidates = (exact.widened(*lengths) for lengths in self._lengths)
        listed = (pattern for pattern in candidates if pattern in self._members)
        return max(listed, key=self._rank, default=None)

    def host_at(self, node: str, address: int) -> Host:
        """The node's host that has the address, or else its first."""
        host = self._owner(address)
        if host and host.node == node:
            return host
        return self._fabric.site.wiring.hosts_at[node][0]

    def ends_of(self, flow: FiveTuple, pattern: Pattern | None) -> tuple[str | None, str | None]:
        """The edge that has a packet's source address, and the one at which it should leave."""
        sender = self._owner(flow.src)
        receiver = self._receiver(flow, pattern)
        ingress = sender.node if sender else None
        return ingress, None if isinstance(receiver, Discard) else receiver.node

    def deliver(self, packet: PacketIn, flow: FiveTuple, pattern: Pattern | None) -> None:
        """Hand a packet to its host, or count why not."""
        host = self._receiver(flow, pattern)
        if isinstance(host, Discard):
            self._fabric.packets.discard(packet, host)
        elif admission_refusal(self._fabric.configs[host.node], flow) is Refusal.BROADCAST:
            self._fabric.packets.discard(packet, Discard.NO_ROUTE)
        elif int.from_bytes(packet.frame[_IPV4_LENGTH]) > self._fabric.site.wiring.host_mtu:
            self._fabric.packets.discard(packet, Discard.TOO_BIG)
            self._tell_sender_of_mtu(packet, flow, host.node)
        elif host.port in self._fabric.configs[host.node].subnet_ports:
            frame = with_unresolved_key(packet.frame, host.port, IPv4Address(flow.dst))
            self._fabric.packets.on_unresolved(packet._replace(frame=frame), host.node)
        else:
            frame = _mac_addresses(host, host.mac) + packet.frame[_ETHERTYPE.start :]
            self._fabric.packets.forward(packet, host.node, host.port, frame)

    def _tell_sender_of_mtu(self, packet: PacketIn, flow: FiveTuple, egress: str) -> None:
        """Send the error that the egress would send, if a packet-out did not skip its checks."""
        icmp = self._fabric.configs[egress].icmp
        sender = self._owner(flow.src)
        if not icmp or not sender:
            return
        config = self._fabric.configs[sender.node]
        mac: int | None = sender.mac
        if sender.port in config.subnet_ports:  # it has asked for its gateway, and so is known
            mac = config.arp_entries.get((sender.port, IPv4Address(flow.src)))
        if mac is None or admission_refusal(config, flow._replace(dst=flow.src)):
            return
        mtu = self._fabric.site.wiring.host_mtu
        error = fragmentation_needed(packet.frame[_IPV4_PACKET], mtu, icmp.address)
        if error and self._limiter.allows(egress, icmp, self._fabric.clock()):
            frame = _mac_addresses(sender, mac) + packet.frame[_ETHERTYPE] + error
            self._fabric.packets.probe(sender.node, sender.port, frame)

    def _owner(self, address: int) -> Host | None:
        found = self._hosts.lookup(address)
        return found[1] if found else None

    def _receiver(self, flow: FiveTuple, pattern: Pattern | None) -> Host | Discard:
        if pattern is None:
            return self._owner(flow.dst) or Discard.NO_ROUTE
        # The packet's ingress is not known, so its egress must suit all flows of the pattern.
        first, *others = (member.values for member in self._members[pattern])
        common = [egress for egress in first if all(egress in values for values in others)]
        if not common:
            return Discard.NO_ROUTE
        egress = max(common, key=first.__getitem__)
        return Discard.POLICY if egress is None else self.host_at(egress, flow.dst)


def _mac_addresses(host: Host, mac: int) -> bytes:
    """The start of a frame from a host's gateway to a MAC address on its port."""
    return mac.to_bytes(6) + host.gateway_mac.to_bytes(6)
