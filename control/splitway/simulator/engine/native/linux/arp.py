"""ARP (RFC 826) as Linux has it, but that entries do not age."""

import math

from softswitch.externs import scrambled
from softswitch.native.marks import native
from splitway.simulator.engine.native import events, headers, uplinks
from splitway.simulator.engine.native.linux import addresses
from splitway.simulator.engine.native.linux.state import TAKEN, TIMER_BITS, Neighbour, Stack, Waiter
from splitway.simulator.engine.native.state import EventKind, LossReason, World

_REQUESTS = 3  # mcast_solicit
_RETRANSMISSION_TIME = 1.0
_LOCK_TIME = 1.0  # for so long, the first of several replies holds
_MOST_WAITING = 101  # unres_qlen

# From the start of the message.
_OPERATION = 6
_SENDER_MAC = 8
_SENDER_ADDRESS = 14
_TARGET_MAC = 18
_TARGET_ADDRESS = 24
_MESSAGE_BYTES = 28

_ETHERNET_AND_IPV4 = 0x0001_0800_06_04  # the types of the addresses, and their lengths
_IEEE_802_AND_IPV4 = 0x0006_0800_06_04
_REQUEST = 1
_REPLY = 2


@native
def add_static(world: World, host: int, address: int, mac: int) -> None:
    """Give a host an entry that no message changes. The table must have room."""
    stack = world.traffic.stack
    neighbour = stack.neighbours[_find_or_add(stack, host, address)]
    neighbour.mac = mac
    neighbour.is_known = True
    neighbour.is_static = True


@native
def send_to(world: World, host: int, address: int, index: int) -> None:
    """Send a packet to a neighbour: now, or else when that has told its MAC address."""
    stack = world.traffic.stack
    entry = _find_or_add(stack, host, address)
    neighbour = stack.neighbours[entry]
    if not entry:
        uplinks.lose(world, index, LossReason.NO_ARP_REPLY)
    elif neighbour.is_known:
        _transmit(world, neighbour, index)
    else:
        if neighbour.waiting == _MOST_WAITING:
            uplinks.lose(world, _dequeue(world, neighbour), LossReason.NO_ARP_REPLY)
        _enqueue(world, neighbour, index)
        if not neighbour.requests:
            _ask(world, entry)


@native
def on_timer(world: World, entry: int) -> None:
    """Ask again, or else give up on the packets that wait."""
    neighbour = world.traffic.stack.neighbours[entry]
    if world.now != neighbour.deadline:
        return
    if neighbour.requests < _REQUESTS:
        _ask(world, entry)
        return
    neighbour.requests = 0
    while neighbour.waiting:
        uplinks.lose(world, _dequeue(world, neighbour), LossReason.NO_ARP_REPLY)


@native
def receive(world: World, host: int, start: int, size: int) -> int:
    """Learn from a message, and answer it if it asks for this host. Return as `TAKEN` says."""
    traffic = world.traffic
    frames = world.frames
    if size < _MESSAGE_BYTES:
        return LossReason.BAD_LENGTH
    operation = frames.number(start + _OPERATION, 2)
    is_ours = addresses.either_is(frames.number(start, 6), _ETHERNET_AND_IPV4, _IEEE_802_AND_IPV4)
    if not is_ours or not _REQUEST <= operation <= _REPLY:
        return TAKEN
    mac = frames.number(start + _SENDER_MAC, 6)
    sender = frames.number(start + _SENDER_ADDRESS, 4)
    target = frames.number(start + _TARGET_ADDRESS, 4)
    if operation == _REPLY or target != traffic.hosts[host].ip:
        entry = _find(traffic.stack, host, sender)
        neighbour = traffic.stack.neighbours[entry]
        is_locked = neighbour.is_known and world.now < neighbour.learned_at + _LOCK_TIME
        if sender == target or not is_locked:
            _learn(world, entry, mac)
    elif not sender:  # a probe for a duplicate address (RFC 5227)
        _send_message(world, host, _REPLY, mac, sender)
    elif not addresses.is_martian_source(traffic, host, sender):
        _learn(world, _find_or_add(traffic.stack, host, sender), mac)
        _send_message(world, host, _REPLY, mac, sender)
    return TAKEN


@native
def _learn(world: World, entry: int, mac: int) -> None:
    neighbour = world.traffic.stack.neighbours[entry]
    if not entry or neighbour.is_static:
        return
    neighbour.mac = mac
    neighbour.is_known = True
    neighbour.learned_at = world.now
    neighbour.deadline = math.inf
    while neighbour.waiting:
        _transmit(world, neighbour, _dequeue(world, neighbour))


@native
def _ask(world: World, entry: int) -> None:
    neighbour = world.traffic.stack.neighbours[entry]
    neighbour.requests += 1
    neighbour.deadline = world.now + _RETRANSMISSION_TIME
    timer = entry << TIMER_BITS | Waiter.NEIGHBOUR
    events.schedule(world, neighbour.deadline, EventKind.HOST_TIMER, timer)
    _send_message(world, neighbour.host, _REQUEST, 0, neighbour.ip)


@native
def _send_message(world: World, host: int, operation: int, mac: int, address: int) -> None:
    own = world.traffic.hosts[host]
    frames = world.frames
    index = uplinks.new_packet(world, host, headers.ETHERNET_BYTES + _MESSAGE_BYTES)
    frame = world.packets[index].start
    start = frame + headers.ETHERNET_BYTES
    destination = mac if operation == _REPLY else addresses.BROADCAST_MAC
    frames.put(frame + headers.ETH_DST, 6, destination)
    frames.put(frame + headers.ETH_SRC, 8, own.mac << 16 | headers.ETHERTYPE_ARP)
    frames.put(start, 8, _ETHERNET_AND_IPV4 << 16 | operation)
    frames.put(start + _SENDER_MAC, 6, own.mac)
    frames.put(start + _SENDER_ADDRESS, 4, own.ip)
    frames.put(start + _TARGET_MAC, 6, mac)
    frames.put(start + _TARGET_ADDRESS, 4, address)
    uplinks.send(world, host, index, False)


@native
def _transmit(world: World, neighbour: Neighbour, index: int) -> None:
    start = world.packets[index].start
    world.frames.put(start + headers.ETH_DST, 6, neighbour.mac)
    is_tcp = world.frames[start + headers.IPV4_PROTOCOL] == headers.PROTOCOL_TCP
    uplinks.send(world, neighbour.host, index, not is_tcp)


@native
def _enqueue(world: World, neighbour: Neighbour, index: int) -> None:
    if neighbour.waiting:
        world.packets[neighbour.tail].next = index
    else:
        neighbour.head = index
    neighbour.tail = index
    neighbour.waiting += 1
    world.traffic.stack.packets_waiting += 1


@native
def _dequeue(world: World, neighbour: Neighbour) -> int:
    index = neighbour.head
    neighbour.head = world.packets[index].next
    neighbour.waiting -= 1
    world.traffic.stack.packets_waiting -= 1
    world.packets[index].next = 0
    return index


@native
def _bucket_of(stack: Stack, host: int, address: int) -> int:
    return scrambled(host << 32 | address) & (len(stack.neighbour_buckets) - 1)


@native
def _find(stack: Stack, host: int, address: int) -> int:
    entry = stack.neighbour_buckets[_bucket_of(stack, host, address)]
    while entry:
        neighbour = stack.neighbours[entry]
        if neighbour.host == host and neighbour.ip == address:
            break
        entry = neighbour.next
    return entry


@native
def _find_or_add(stack: Stack, host: int, address: int) -> int:
    """A host's entry for an address, or 0 if it has none and the table is full."""
    entry = _find(stack, host, address)
    if entry or stack.neighbours_used + 1 == len(stack.neighbours):
        return entry
    stack.neighbours_used += 1
    bucket = _bucket_of(stack, host, address)
    neighbour = stack.neighbours[stack.neighbours_used]
    neighbour.host = host
    neighbour.ip = address
    neighbour.next = stack.neighbour_buckets[bucket]
    stack.neighbour_buckets[bucket] = stack.neighbours_used
    return stack.neighbours_used
