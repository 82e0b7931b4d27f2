"""Notices a packet that a controller sends round without end.

The engine's own bounds would take minutes to reach, since each step through a controller is one of
Python. They also miss frames such as ARP, which are new to the ledger at each packet-out.
"""

from collections import Counter
from dataclasses import dataclass, field

from splitway.simulator.engine.native.ledger_state import Copy, Ledger

MOST_RETURNS = 64
"""How often a controller may send on the very same frame, after a packet-in from one switch."""
MOST_IN_CIRCLES = 20_000
"""The packet-outs of one run for packets that circle unchanged, as many may at once."""

_LAPS_OF_A_CIRCLE = 3


@dataclass
class Lineage:
    """A packet that has been with the controller, and all that has been sent in its place.

    `relayed` counts the packet-ins that were sent on, by their switch and the hash of their frame.
    """

    relayed: Counter[tuple[int, int]] = field(default_factory=Counter)
    packet_outs: int = 0

    @property
    def switches(self) -> list[int]:
        """Those from which it has been sent on."""
        return sorted({switch for switch, _ in self.relayed})


@dataclass
class Visit:
    """One packet-in. `key` is as in a lineage's `relayed`, and `hops` as in a `Copy`."""

    lineage: Lineage
    key: tuple[int, int]
    hops: int
    is_answered: bool = False


class Relays:
    """The lineage of each original that has one. There are no more than there are originals."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._lineages: dict[int, tuple[int, Lineage]] = {}  # by index, with the serial
        self._in_circles = 0

    def visit(self, copy: Copy, switch: int, frame: bytes) -> Visit:
        """Note a packet-in."""
        original = copy.original
        serial = self._ledger.originals[original].serial
        if original not in self._lineages or self._lineages[original][0] != serial:
            self._lineages[original] = (serial, Lineage())
        _, lineage = self._lineages[original]
        return Visit(lineage, (switch, hash(frame)), copy.hops)

    def bequeath(self, lineage: Lineage) -> None:
        """Have the next original that the engine makes continue a lineage."""
        self._lineages[self._ledger.free_original] = (self._ledger.last_serial + 1, lineage)

    def is_endless(self, visit: Visit) -> bool:
        """Count a packet-out that answers a visit, and return whether that passes a bound."""
        lineage = visit.lineage
        lineage.packet_outs += 1
        if not visit.is_answered:
            visit.is_answered = True
            lineage.relayed[visit.key] += 1
        returns = lineage.relayed[visit.key]
        if returns >= _LAPS_OF_A_CIRCLE and self._is_beyond_doubt(visit):
            self._in_circles += 1
        return (
            returns > MOST_RETURNS
            or self._in_circles > MOST_IN_CIRCLES
            or lineage.packet_outs > self._ledger.most_copies
        )

    def _is_beyond_doubt(self, visit: Visit) -> bool:
        """Whether a packet's returns are more than copies that have come by different ways.

        A packet enters a switch twice on its way through the controller.
        """
        ledger = self._ledger
        switches = len(ledger.is_suspect)
        return visit.hops > 2 * switches or ledger.spare_copies > ledger.most_copies
