"""Writes indented Python, and turns a loop-free graph of jumps into nested blocks."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from softswitch.errors import UnsupportedError

Json = Any
Node = TypeVar("Node", bound=Hashable)


def identifier(prefix: str, number: int, name: str) -> str:
    """A unique variable name that still hints at the P4 name."""
    return f"{prefix}{number}_{re.sub(r'[^A-Za-z0-9]+', '_', name)[-40:]}"


class Writer:
    """Collects lines of source."""

    def __init__(self, depth: int = 0) -> None:
        self.lines: list[str] = []
        self._depth = depth

    def line(self, text: str) -> None:
        """Add a statement."""
        self.lines.append("    " * self._depth + text)

    @contextmanager
    def block(self, opening: str) -> Iterator[None]:
        """Indent what is written inside. An empty `else` is left out."""
        self.line(f"{opening}:")
        length = len(self.lines)
        self._depth += 1
        yield
        if len(self.lines) == length:
            if opening == "else":
                self.lines.pop()
            else:
                self.line("pass")
        self._depth -= 1

    @contextmanager
    def escapable(self) -> Iterator[None]:
        """A block that runs once and that `break` leaves early."""
        with self.block("while True"):
            yield
            self.line("break")

    def choice(self, branches: Iterable[tuple[str, Node]], write: Callable[[Node], None]) -> None:
        """Write an if-elif chain. The last branch's condition is taken to hold."""
        *tested, (_, last) = branches
        for position, (condition, node) in enumerate(tested):
            with self.block(f"{'elif' if position else 'if'} {condition}"):
                write(node)
        if tested:
            with self.block("else"):
                write(last)
        else:
            write(last)


class FlowGraph(Generic[Node]):
    """A graph that ends at None. Branches are written up to the node where they all meet again."""

    def __init__(self, what: str, successors: Callable[[Node], Iterable[Node | None]]) -> None:
        self._what = what
        self._successors = successors
        self._unavoidable: dict[Node | None, list[Node | None]] = {None: [None]}
        self._entered: set[Node | None] = set()

    def write(
        self,
        start: Node | None,
        write_node: Callable[[Node, Callable[[Node | None], None]], None],
        stop: Node | None = None,
    ) -> None:
        """Call `write_node(node, follow)` in order; `follow(successor)` writes one branch."""
        node = start
        while node is not None and node != stop:
            meeting = self._post_dominators(node)[1]

            def follow(successor: Node | None, meeting: Node | None = meeting) -> None:
                self.write(successor, write_node, meeting)

            write_node(node, follow)
            node = meeting

    def _post_dominators(self, node: Node | None) -> list[Node | None]:
        """The nodes that every path from `node` crosses, in order, starting with itself."""
        if node is not None and node not in self._unavoidable:
            if node in self._entered:
                raise UnsupportedError(f"loops in {self._what}")
            self._entered.add(node)
            first, *others = [self._post_dominators(each) for each in self._successors(node)]
            common = set(first).intersection(*others)
            self._unavoidable[node] = [node, *(each for each in first if each in common)]
        return self._unavoidable[node]
