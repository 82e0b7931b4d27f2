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


@native
def count_pass(world: World, switch: int, is_from_queue: bool) -> None:
    """Count the current copy's entry into a switch, or its leaving of a queue there."""
    ledger = world.ledger
    current = ledger.current
    if is_from_queue:
        current.rounds += 1
        if current.rounds > MOST_ROUNDS:
            _stop(world, switch, Endless.IN_SWITCH)
        return
    current.hops += 1
    current.rounds = 0
    copies = ledger.originals[current.original].copies
    growth = copies
    if current.hops > len(world.switches):  # so it has been at some switch twice
        growth = max(copies, ledger.spare_copies)
    if 2 * current.hops > ledger.most_hops or 2 * growth > ledger.most_copies:
        ledger.is_suspect[switch] = 1
        if current.hops > ledger.most_hops or growth > ledger.most_copies:
            _stop(world, switch, Endless.FLOOD if copies > 1 else Endless.LOOP)


@native
def check_outcome(world: World, number: int, outputs: int) -> None:
    """Count the copies that a switch has just made, and see whether its program came to an end."""
    ledger = world.ledger
    switch = world.switches[number]
    original = ledger.originals[ledger.current.original]
    original.copies += max(outputs - 1, 0)
    ledger.copies_made += max(outputs - 1, 0)
    plane = switch.running.plane
    if not ledger.endless and (plane.repetition or switch.queues.has_failed):
        ledger.repetition = plane.repetition
    plane.repetition = 0
    is_breeding = original.copies > ledger.most_copies and ledger.current.rounds > 1
    if plane.has_parser_timed_out:
        _stop(world, number, Endless.PARSER)
    elif switch.queues.has_failed or is_breeding:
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
