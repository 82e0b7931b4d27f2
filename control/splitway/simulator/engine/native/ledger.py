"""Follows each packet through the copies that a program makes of it, so that it ends only once.

A packet is received when the first copy is, and lost when the last copy ends and none was. A switch
or a host takes a copy up, which makes it the `current` one, tags what it makes of it, and puts it
down again. All of this is only for a world that `follows_copies`.
"""

from softswitch.externs import scrambled
from softswitch.native.marks import native
from splitway.simulator.engine.native import headers, packets
from splitway.simulator.engine.native.ledger_state import Death, Ledger, Original, Rank
from splitway.simulator.engine.native.state import NO_FLOW, LossReason, Packet, World

PORT_SHIFT = 32
"""Where the port is in a `Death`'s detail."""

_TOS = 1  # from the start of an IPv4 header
_ADDRESSES = headers.IPV4_ADDRESSES - headers.IPV4_START
_CE = 3


@native
def take_up(world: World, index: int) -> None:
    """Make a packet the current copy. One that is new to the network becomes an original."""
    ledger = world.ledger
    copy = ledger.copies[index]
    if copy.original:
        ledger.current.original = copy.original
        ledger.current.hops = copy.hops
        ledger.current.trail = copy.trail
        ledger.current.rounds = copy.rounds
        copy.original = 0
    else:
        ledger.current.original = _new_original(world, world.packets[index])
        ledger.current.hops = 0
        ledger.current.trail = 0
        ledger.current.rounds = 0


@native
def tag(world: World, index: int) -> None:
    """Note that a packet has been made of the current copy."""
    ledger = world.ledger
    copy = ledger.copies[index]
    copy.original = ledger.current.original
    copy.hops = ledger.current.hops
    copy.trail = ledger.current.trail
    copy.rounds = ledger.current.rounds
    ledger.originals[copy.original].references += 1
    ledger.spare_copies += 1


@native
def put_down(world: World) -> None:
    """Have done with the current copy."""
    _end_copy(world, world.ledger.current.original)


@native
def explain(world: World, rank: int, place: int, reason: int, detail: int) -> None:
    """Note how something that was made of the current copy has ended."""
    _explain(world.ledger.originals[world.ledger.current.original], rank, place, reason, detail)


@native
def lose(world: World, index: int, rank: int, place: int, reason: int) -> None:
    """End a tagged packet, and return it to the pool."""
    copy = world.ledger.copies[index]
    _explain(world.ledger.originals[copy.original], rank, place, reason, 0)
    _end_copy(world, copy.original)
    copy.original = 0
    packets.release(world, index)


@native
def count_received(ledger: Ledger, original: Original) -> None:
    """Note that a copy has been received."""
    if not original.is_received:
        original.is_received = True
        ledger.received += int(original.is_of_flow)
        ledger.others_received += int(not original.is_of_flow)


@native
def look_for_mark(world: World, packet: Packet) -> None:
    """Count the current copy's packet if this frame is the first of it with ECN's mark.

    A program may have put its own headers behind the IPv4 header, or in front of it.
    """
    original = world.ledger.originals[world.ledger.current.original]
    if original.is_of_flow and not original.is_marked:
        growth = max(packet.length - original.length, 0)
        if _has_mark(world, packet, original, 0) or _has_mark(world, packet, original, growth):
            original.is_marked = True
            world.ledger.marked += 1


@native
def return_from_controller(world: World, index: int) -> None:
    """Tag a frame that Python injects, if it is a copy of one that the controller has had."""
    ledger = world.ledger
    world.packets[index].is_traffic = False
    world.packets[index].flow = NO_FLOW
    if ledger.returning:
        punted = ledger.copies[ledger.returning]
        ledger.current.original = punted.original
        ledger.current.hops = punted.hops
        ledger.current.trail = punted.trail
        world.packets[index].flow = world.packets[ledger.returning].flow
        ledger.returning = 0
        tag(world, index)


@native
def give_to_controller(world: World, is_heard: bool) -> int:
    """Settle the packet that was `collected`, and return whether it is now among the `punted`.

    A flow's packet stays there, since the controller may send it back. Any other has arrived.
    """
    ledger = world.ledger
    index = ledger.collected
    ledger.collected = 0
    original = ledger.originals[ledger.copies[index].original]
    if is_heard and original.is_of_flow:
        world.packets[index].next = 0
        packets.enqueue(world, world.punted, index)
        return 1
    if is_heard:
        count_received(ledger, original)
    place = len(world.links) + world.packets[index].switch
    lose(world, index, Rank.CONTROLLER, place, LossReason.NO_CONTROLLER)
    return 0


@native
def expire_punted(world: World) -> None:
    """Stop waiting for the controller to send back the packet that it has had longest."""
    index = packets.dequeue(world, world.punted)
    place = len(world.links) + world.packets[index].switch
    lose(world, index, Rank.CONTROLLER, place, LossReason.CONTROLLER)


@native
def is_first_in_census(ledger: Ledger, index: int) -> bool:
    """Whether a tagged packet is of a flow, still awaited, and the first of its copies met."""
    original = ledger.originals[ledger.copies[index].original]
    is_first = original.census != ledger.census
    original.census = ledger.census
    return is_first and original.is_of_flow and not original.is_received


@native
def add_originals(ledger: Ledger, first: int, end: int) -> None:
    """Add new records to the free list."""
    for offset in range(end - first):
        _free(ledger, end - 1 - offset)


@native
def _new_original(world: World, packet: Packet) -> int:
    ledger = world.ledger
    index = ledger.free_original
    original = ledger.originals[index]
    ledger.free_original = original.next
    ledger.last_serial += 1
    original.serial = ledger.last_serial
    original.references = 1
    original.copies = 0
    original.is_of_flow = packet.is_traffic
    original.is_received = False
    original.is_marked = False
    original.length = packet.length
    original.rank = 0
    original.addresses = 0
    original.ports = 0
    original.protocol = 0
    if packet.is_traffic:
        original.addresses = world.frames.number(packet.start + headers.IPV4_ADDRESSES, 8)
        original.ports = world.frames.number(packet.start + headers.TRANSPORT_START, 4)
        original.protocol = world.frames[packet.start + headers.IPV4_PROTOCOL]
    else:
        ledger.others_sent += 1
    return index


@native
def _has_mark(world: World, packet: Packet, original: Original, shift: int) -> bool:
    if packet.length < shift + headers.TRANSPORT_START:
        return False
    header = packet.start + headers.IPV4_START + shift
    if world.frames[header + _TOS] & _CE != _CE or world.frames[header] >> 4 != 4:
        return False
    # A translator changes one of the addresses.
    changed = world.frames.number(header + _ADDRESSES, 8) ^ original.addresses
    return changed >> 32 == 0 or changed & 0xFFFFFFFF == 0


@native
def _explain(original: Original, rank: int, place: int, reason: int, detail: int) -> None:
    if rank >= original.rank:
        original.rank = rank
        original.place = place
        original.reason = reason
        original.detail = detail


@native
def _end_copy(world: World, index: int) -> None:
    ledger = world.ledger
    original = ledger.originals[index]
    original.references -= 1
    if original.references:
        ledger.spare_copies -= 1
        return
    if not original.is_received:
        _count_death(ledger, original)
        if original.is_of_flow:
            packets.count_loss(world, original.place, original.reason)
        else:
            ledger.others_lost += 1
    _free(ledger, index)


@native
def _free(ledger: Ledger, index: int) -> None:
    ledger.originals[index].next = ledger.free_original
    ledger.free_original = index


@native
def _count_death(ledger: Ledger, original: Original) -> None:
    """Count a lost packet among its like. A table that is half full takes no new kind."""
    mask = len(ledger.deaths) - 1
    slot = scrambled(scrambled(original.place << 8 | original.reason) + original.detail) & mask
    while ledger.deaths[slot].count and not _is_alike(ledger.deaths[slot], original):
        slot = (slot + 1) & mask
    death = ledger.deaths[slot]
    if not death.count:
        if 2 * ledger.kinds_of_death > mask:
            return
        ledger.kinds_of_death += 1
        death.is_of_flow = original.is_of_flow
        death.place = original.place
        death.reason = original.reason
        death.detail = original.detail
        death.addresses = original.addresses
        death.ports = original.ports
        death.protocol = original.protocol
    death.count += 1


@native
def _is_alike(death: Death, original: Original) -> bool:
    if death.place != original.place or death.reason != original.reason:
        return False
    return death.detail == original.detail and death.is_of_flow == original.is_of_flow
