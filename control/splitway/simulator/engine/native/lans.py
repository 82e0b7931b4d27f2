"""The bridge behind an interface's port, and the ARP replies of the plain hosts on it."""

from softswitch.native.marks import native
from splitway.simulator.engine.native import headers, packets, uplinks
from splitway.simulator.engine.native.state import LossReason, World

NOBODY = -1

# From the start of an ARP frame.
_TYPES_AND_OPERATION = headers.ETHERNET_BYTES
_SENDER_MAC = headers.ETHERNET_BYTES + 8
_SENDER_ADDRESS = headers.ETHERNET_BYTES + 14
_TARGET_MAC = headers.ETHERNET_BYTES + 18
_TARGET_ADDRESS = headers.ETHERNET_BYTES + 24
_ARP_FRAME_BYTES = headers.ETHERNET_BYTES + 28

_REQUEST = 0x0001_0800_06_04_0001  # of an IPv4 address's Ethernet address
_REPLY = 0x0001_0800_06_04_0002


@native
def addressee(world: World, first: int, start: int, length: int) -> int:
    """The host that takes a frame from the port of `first`, or `NOBODY` if the frame ends here.

    A frame for no host of the LAN goes to the first, which counts it as a stray.
    """
    frames = world.frames
    if frames.number(start + headers.ETHERTYPE, 2) == headers.ETHERTYPE_ARP:
        is_whole = length >= _ARP_FRAME_BYTES
        if is_whole and frames.number(start + _TYPES_AND_OPERATION, 8) == _REQUEST:
            _answer(world, first, start)
        return NOBODY
    hosts = world.traffic.hosts
    mac = frames.number(start + headers.ETH_DST, 6)
    number = first
    while hosts[number].mac != mac:
        number = hosts[number].next_on_lan
        if number == first:
            return first
    if hosts[number].is_down:
        packets.count_switch_loss(world, hosts[first].switch, LossReason.HOST_DOWN)
        return NOBODY
    return number


@native
def _answer(world: World, first: int, request: int) -> None:
    """Have the host that a request asks for reply, at the port of `first`."""
    hosts = world.traffic.hosts
    frames = world.frames
    target = frames.number(request + _TARGET_ADDRESS, 4)
    number = first
    while hosts[number].ip != target or hosts[number].is_down:
        number = hosts[number].next_on_lan
        if number == first:
            return
    mac = hosts[number].mac
    asker = frames.number(request + _SENDER_MAC, 6)
    index = uplinks.new_packet(world, first, _ARP_FRAME_BYTES)
    reply = world.packets[index].start
    frames.put(reply + headers.ETH_DST, 6, asker)
    frames.put(reply + headers.ETH_SRC, 8, mac << 16 | headers.ETHERTYPE_ARP)
    frames.put(reply + _TYPES_AND_OPERATION, 8, _REPLY)
    frames.put(reply + _SENDER_MAC, 6, mac)
    frames.put(reply + _SENDER_ADDRESS, 4, target)
    frames.put(reply + _TARGET_MAC, 6, asker)
    frames.put(reply + _TARGET_ADDRESS, 4, frames.number(request + _SENDER_ADDRESS, 4))
    uplinks.send(world, first, index, False)
