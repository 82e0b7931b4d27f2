"""The room that is left in each switch, as rules and their shields come and go."""

from collections import Counter
from collections.abc import Iterable

from splitway.algorithms.placement.problem import Problem
from splitway.model.policy_flows import Pattern


class Memory:
    """Counts the free table entries, by switch, in `room`.

    A shield is an entry that keeps a narrower pattern on its default path, despite a wider rule.
    An entry stays for as long as any rule of its switch needs it.
    """

    def __init__(self, problem: Problem) -> None:
        self.room = list(problem.memory)
        self._entries = problem.entries
        self._needed: list[Counter[Pattern]] = [Counter() for _ in self.room]

    def size(self, pattern: int, switch: int) -> int:
        """The entries that a new rule would add: none if it replaces a shield and needs none."""
        entries = self._entries.get(pattern)
        if entries is None:
            return 1
        return len(entries) - sum(map(self._needed[switch].__contains__, entries))

    def take(self, pattern: int, switches: Iterable[int]) -> None:
        """Count new rules."""
        for switch in switches:
            self.room[switch] -= self.size(pattern, switch)
            if pattern in self._entries:
                self._needed[switch].update(self._entries[pattern])

    def release(self, pattern: int, switches: Iterable[int]) -> None:
        """Undo `take`."""
        for switch in switches:
            if pattern in self._entries:
                self._needed[switch] -= Counter(self._entries[pattern])
            self.room[switch] += self.size(pattern, switch)
