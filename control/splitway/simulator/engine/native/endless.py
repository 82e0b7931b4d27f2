"""Notices a packet that a program would never let end. The bounds are counts, never times."""

from softswitch.native.marks import native
from splitway.simulator.engine.native.ledger_state import Endless
from splitway.simulator.engine.native.state import World

MOST_HOPS = 512
"""Twice what the largest TTL allows. A network of many switches has a higher bound."""
MOST_COPIES = 100_000
"""Of one packet, or on their way at once while packets go in circles. Likewise."""
MOST_ROUNDS = 4096
"""Through the queues of one switch, as the switch itself allows without queues."""

_NEVER_ENOUGH = 1 << 62
# A copy's trail has 1 more than the number of each of its last switches, the latest lowest.
_TRAIL_LENGTH = 4
_TRAIL_BITS = 15


@native
def check_pass(world: World, number: int, outputs: int) -> None:
    """Count a switch's pass over the current copy, of which it has made so many frames."""
    ledger = world.ledger
    ledger.originals[ledger.current.original].copies += max(outputs - 1, 0)
    ledger.copies_made += max(outputs - 1, 0)
    if world.switches[number].queues.is_leaving:
        ledger.current.rounds += 1
    else:
        ledger.current.rounds = 0
        _check_hop(world, number, outputs)
    _check_program(world, number)


@native
def _check_hop(world: World, number: int, outputs: int) -> None:
    ledger = world.ledger
    current = ledger.current
    current.hops += 1
    copies = ledger.originals[current.original].copies
    growth = copies
    # Honest multicast may have any number of copies on their way, but none that is back is copied.
    if outputs > 1 and 2 * ledger.spare_copies > ledger.most_copies and _has_circled(world, number):
        growth = max(copies, ledger.spare_copies)
    if 2 * current.hops > ledger.most_hops or 2 * growth > ledger.most_copies:
        ledger.is_suspect[number] = 1
        if current.hops > ledger.most_hops or growth > ledger.most_copies:
            _stop(world, number, Endless.FLOOD if copies > 1 else Endless.LOOP)
    older = current.trail & (1 << (_TRAIL_LENGTH - 1) * _TRAIL_BITS) - 1
    current.trail = older << _TRAIL_BITS | number + 1


@native
def _has_circled(world: World, number: int) -> bool:
    """Whether the current copy has surely been at some switch twice. Those since are suspects."""
    current = world.ledger.current
    for back in range(_TRAIL_LENGTH):
        if _on_trail(current.trail, back) == number:
            for since in range(back):
                world.ledger.is_suspect[_on_trail(current.trail, since)] = 1
            return True
    return current.hops > len(world.switches)


@native
def _on_trail(trail: int, back: int) -> int:
    return (trail >> back * _TRAIL_BITS & (1 << _TRAIL_BITS) - 1) - 1


@native
def _check_program(world: World, number: int) -> None:
    """See whether the program comes to an end, in one call or by way of its own queues."""
    ledger = world.ledger
    switch = world.switches[number]
    plane = switch.running.plane
    if not ledger.endless and (plane.repetition or switch.queues.has_failed):
        ledger.repetition = plane.repetition
    plane.repetition = 0
    rounds = ledger.current.rounds
    copies = ledger.originals[ledger.current.original].copies
    is_breeding = rounds > 1 and copies > ledger.most_copies
    if plane.has_parser_timed_out:
        _stop(world, number, Endless.PARSER)
    elif switch.queues.has_failed or rounds > MOST_ROUNDS or is_breeding:
        _stop(world, number, Endless.IN_SWITCH)


@native
def _stop(world: World, switch: int, kind: int) -> None:
    ledger = world.ledger
    if not ledger.endless:
        ledger.endless = kind
        ledger.endless_switch = switch
        original = ledger.originals[ledger.current.original]
        ledger.endless_original.is_of_flow = original.is_of_flow
        ledger.endless_original.addresses = original.addresses
        ledger.endless_original.copies = original.copies
        # The loop then returns to Python for room, so it needs no test of its own for this.
        world.packets_needed = _NEVER_ENOUGH
