"""Tells the senders of held packets that their host has not answered."""

from ipaddress import IPv4Address

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.icmp_limiter import IcmpLimiter
from splitway.controller.core.packets import Discard, PacketIn
from splitway.model.forwarding import SwitchConfig
from splitway.pipeline.schema import CPU_PORT
from splitway.traffic.icmp import host_unreachable

_SOURCE_MAC = slice(6, 12)
_ETHERTYPE = slice(12, 14)
_IPV4_PACKET = slice(14, None)
_IPV4_SOURCE = slice(26, 30)


class UnreachableErrors:
    """Sends ICMP host unreachable as a switch does: back by the port at which the cause came in."""

    def __init__(self, fabric: Fabric) -> None:
        self._fabric = fabric
        self._limiter = IcmpLimiter()

    def refuse(self, packet: PacketIn) -> None:
        """Drop a packet, and tell its sender if the switch would."""
        fabric = self._fabric
        fabric.packets.discard(packet, Discard.HOST_UNREACHABLE)
        config = fabric.configs[packet.node]
        frame = packet.frame
        way_back = _way_back(config, packet)
        is_from_all = IPv4Address(frame[_IPV4_SOURCE]) in config.broadcast_addresses
        if not config.icmp or not way_back or is_from_all:
            return
        error = host_unreachable(frame[_IPV4_PACKET], config.icmp.address)
        if error and self._limiter.allows(packet.node, config.icmp, fabric.clock()):
            port, mac = way_back
            ethernet = frame[_SOURCE_MAC] + mac.to_bytes(6) + frame[_ETHERTYPE]
            fabric.packets.send_error(packet.node, port, ethernet + error)


def _way_back(config: SwitchConfig, packet: PacketIn) -> tuple[int, int] | None:
    """The port by which a packet came, and the switch's MAC address there.

    Of one that the controller has handed back before, only the last sender's address tells that.
    """
    port: int | None = packet.port
    if port == CPU_PORT:
        ports = {mac: at for (at, _), mac in config.arp_entries.items()}
        ports |= {neighbor.dst_mac: neighbor.port for neighbor in config.neighbors.values()}
        port = ports.get(int.from_bytes(packet.frame[_SOURCE_MAC]))
    if port in config.subnet_ports:
        return port, config.subnet_ports[port].mac
    if port in config.neighbors:
        return port, config.neighbors[port].src_mac
    return None
