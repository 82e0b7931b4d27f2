"""What the programs of a run have said with `log_msg`: each statement's first few, and a count."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

from softswitch.messages import Statement
from splitway.errors import SplitwayError
from splitway.simulator.engine.network import SimulatedNetwork

_KEPT = 50  # of each statement, from all switches together


class Said(NamedTuple):
    """One message, at its virtual time."""

    time: float
    switch: str
    text: str


@dataclass(frozen=True)
class Logged:
    """A `log_msg` statement at a `source` line, how often it ran, and what it said `first`."""

    source: str
    times: int
    first: tuple[Said, ...]

    def as_json(self) -> dict[str, Any]:
        """Its part of a run's JSON."""
        first = [said._asdict() for said in self.first]
        return {"source": self.source, "times": self.times, "first": first}


class ProgramLog:
    """Gathers the messages that wait in a network's switches."""

    def __init__(self, network: SimulatedNetwork) -> None:
        self._switches = network.switches
        self._first: dict[Statement, list[Said]] = {}
        self._times: Counter[Statement] = Counter()

    def collect(self) -> None:
        """Take them. Raises SplitwayError if an assertion has failed, as BMv2 would have ended."""
        failures = []
        # To word messages that will not be kept would slow a large run.
        full = {statement for statement, first in self._first.items() if len(first) == _KEPT}
        for node, switch in self._switches.items():
            for message in switch.device.messages.take(only_first_of=full):
                said = Said(message.time_us / 1e6, node, message.text)
                self._times[message.statement] += 1 + message.more
                self._first.setdefault(message.statement, []).append(said)
                if message.statement.is_assertion:
                    failures.append((said, message.statement.source))
        if failures:
            said, source = min(failures)
            raise SplitwayError(f"{source}: {said.text} in {said.switch} at {said.time:.6f} s")
        for first in self._first.values():
            first.sort(key=lambda said: said.time)
            del first[_KEPT:]

    def logged(self) -> tuple[Logged, ...]:
        """Every statement that has run, in the order of their first messages."""
        self.collect()
        found = (Logged(s.source, self._times[s], tuple(first)) for s, first in self._first.items())
        return tuple(sorted(found, key=lambda logged: logged.first[0].time))
