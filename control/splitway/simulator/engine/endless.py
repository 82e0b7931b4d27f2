"""The error for a program that never lets a packet end."""

from collections.abc import Sequence

from softswitch.state import Repetition
from splitway.errors import SplitwayError, switches_in_words
from splitway.simulator.engine.ledger import fields_of
from splitway.simulator.engine.native.ledger_state import Endless
from splitway.simulator.engine.native.state import World
from splitway.simulator.engine.relays import Lineage

_SWITCHES_SHOWN = 8
_IN_SWITCH = {
    Repetition.NONE: "runs a loop without end, or makes over 1,024 copies of it at once",
    Repetition.RESUBMIT: "resubmits it without end",
    Repetition.RECIRCULATE: "recirculates it without end",
    Repetition.EGRESS_CLONE: "clones it from egress to egress without end",
}


def endless_error(world: World, nodes: Sequence[str]) -> SplitwayError:
    """Say which packet the ledger has found to be endless, where, and in what way."""
    fields = fields_of(world.ledger.endless_original)
    packet = "a frame that no flow sent"
    if fields:
        packet = f"a packet from {fields.src} to {fields.dst}"
    return SplitwayError(f"{packet} never ends: {_how(world, nodes)}")


def relayed_error(lineage: Lineage, nodes: Sequence[str]) -> SplitwayError:
    """Say where a packet goes round by way of the controller."""
    switches = switches_in_words([nodes[number] for number in lineage.switches], _SWITCHES_SHOWN)
    return SplitwayError(
        f"a packet never ends: it keeps coming to the controller from {switches},"
        f" and has been sent out again {lineage.packet_outs:,} times"
    )


def _how(world: World, nodes: Sequence[str]) -> str:
    ledger = world.ledger
    node = nodes[ledger.endless_switch]
    if ledger.endless == Endless.PARSER:
        return f"the parser of switch {node} loops without reading on"
    if ledger.endless == Endless.IN_SWITCH:
        return f"the program of switch {node} {_IN_SWITCH[Repetition(ledger.repetition)]}"
    suspects = [node for node, flag in zip(nodes, ledger.is_suspect, strict=True) if flag]
    switches = switches_in_words(suspects, _SWITCHES_SHOWN)
    if ledger.endless == Endless.LOOP:
        return (
            f"it loops through {switches}, and no TTL has ended that in {ledger.most_hops:,} hops"
        )
    copies = ledger.endless_original.copies
    return f"it is flooded round a cycle of {switches}, with {copies:,} copies so far"
