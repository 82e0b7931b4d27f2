"""The ports and the switches' numbers that a file names, checked as a reader finds them."""

import itertools
from collections.abc import Collection
from typing import Annotated

from pydantic import AfterValidator

from splitway.model.network import NamedPorts
from splitway.model.wiring import LAST_PORT

LAST_NUMBER = 10_000


def checked_port(port: int) -> int:
    """A port that a cable can have. Raises ValueError."""
    if not 0 <= port <= LAST_PORT:
        why = "; 510 is the CPU port, and 511 drops" if port > 0 else ""
        raise ValueError(f"expected a port from 0 to {LAST_PORT}, not {port}{why}")
    return port


def _checked_number(number: int) -> int:
    if not 1 <= number <= LAST_NUMBER:
        raise ValueError(f"expected a number from 1 to {LAST_NUMBER:,}, not {number}")
    return number


PortNumber = Annotated[int, AfterValidator(checked_port)]
SwitchNumber = Annotated[int, AfterValidator(_checked_number)]


class Numbering:
    """Collects the named numbers and ports. Whatever clashes raises ValueError.

    `far_ends` has, for each named port, the node that its cable leads to and any port named there.
    """

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self.far_ends: dict[tuple[str, int], tuple[str, int | None]] = {}
        self._nodes: dict[int, str] = {}
        self._directions: set[tuple[str, int, bool]] = set()

    def name_number(self, node: str, number: int) -> None:
        """Give a switch a number, in place of any that it had."""
        other = self._nodes.get(_checked_number(number), node)
        if other != node and self.numbers[other] == number:
            raise ValueError(f"{other} has the number {number} too")
        self._nodes[number] = node
        self.numbers[node] = number

    def name_ports(self, src: str, dst: str, ports: NamedPorts) -> None:
        """Plug in one direction. It shares its ports only with an opposite that names the same."""
        out, into = ports
        ends = ((src, out, (dst, into), True), (dst, into, (src, out), False))
        for node, port, far, is_leaving in ends:
            if port is None:
                continue
            other = self.far_ends.setdefault((node, checked_port(port)), far)
            if other != far or (node, port, is_leaving) in self._directions:
                raise ValueError(self.clash(node, port))
            self._directions.add((node, port, is_leaving))

    def clash(self, node: str, port: int) -> str:
        """In words, that a named port is taken."""
        far, far_port = self.far_ends[node, port]
        end = far if far_port is None else f"port {far_port} of {far}"
        return f"port {port} of {node} already has a link with {end}"

    def all_numbers(self, nodes: Collection[str]) -> dict[str, int]:
        """If any is named, each node's number: that, its place in the file, or the least free."""
        if not self.numbers:
            return {}
        named = set(self.numbers.values())
        places = {node: place for place, node in enumerate(nodes, start=1) if place not in named}
        numbers = places | self.numbers
        taken = set(numbers.values())
        spare = (number for number in itertools.count(1) if number not in taken)
        return {node: numbers.get(node) or next(spare) for node in nodes}
