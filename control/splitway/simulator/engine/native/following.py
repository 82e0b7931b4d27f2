"""What the ledger is told of a packet's pass through a switch's program."""

from softswitch.native.marks import native
from splitway.simulator.engine.native import endless, ledger
from splitway.simulator.engine.native.ledger_state import Rank
from splitway.simulator.engine.native.state import LossReason, PortKind, World


@native
def begin_pass(world: World, index: int, departures: int) -> None:
    """Take up a packet that a program has just run on, and note what of it has ended there."""
    number = world.packets[index].switch
    switch = world.switches[number]
    plane = switch.running.plane
    place = len(world.links) + number
    ledger.take_up(world, index)
    if not plane.code:
        ledger.explain(world, Rank.LINK, place, LossReason.SWITCH_DOWN, 0)
        return
    outputs = departures + switch.queues.held_count
    endless.check_pass(world, number, outputs)
    if plane.drop_cause or not outputs:
        rank = Rank.BESIDE_OTHERS if outputs else Rank.SWITCH
        ledger.explain(world, rank, place, LossReason.PROGRAM, plane.drop_cause)
    for position in range(departures):
        departure = plane.departures[position]
        if switch.ports[departure.port].kind == PortKind.UNUSED:
            rank = Rank.BESIDE_OTHERS if outputs > 1 else Rank.SWITCH
            detail = departure.port << ledger.PORT_SHIFT | departure.cause
            ledger.explain(world, rank, place, LossReason.NO_CABLE, detail)


@native
def tag_departure(world: World, index: int) -> None:
    """Note a frame that leaves the switch."""
    ledger.tag(world, index)
    ledger.look_for_mark(world, world.packets[index])
