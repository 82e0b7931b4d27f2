"""Notices a packet that a controller sends round without end.

The engine's own bounds would take minutes to reach, since each step through a controller is one of
Python. They also miss frames such as ARP, which are new to the ledger at each packet-out.
"""

from collections import Counter
from dataclasses import dataclass, field

from splitway.simulator.engine.native.ledger_state import Ledger

MOST_RETURNS = 64
"""How often a controller may send on the very same frame, after a packet-in from one switch."""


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
    """One packet-in. `key` is as in a lineage's `relayed`."""

    lineage: Lineage
    key: tuple[int, int]
    is_answered: bool = False


class Relays:
    """The lineage of each original that has one. There are no more than there are originals."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._lineages: dict[int, tuple[int, Lineage]] = {}  # by index, with the serial

    def visit(self, original: int, switch: int, frame: bytes) -> Visit:
        """Note a packet-in."""
        serial = self._ledger.originals[original].serial
        if original not in self._lineages or self._lineages[original][0] != serial:
            self._lineages[original] = (serial, Lineage())
        _, lineage = self._lineages[original]
        return Visit(lineage, (switch, hash(frame)))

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
        has_circled = lineage.relayed[visit.key] > MOST_RETURNS
        return has_circled or lineage.packet_outs > self._ledger.most_copies
