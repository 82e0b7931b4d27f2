"""Brings the switches' tables to a desired state, writing only what differs, in a safe order."""

import asyncio
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from splitway.errors import SplitwayError
from splitway.p4runtime.entries import DEFAULT_KEY, Change, Entries, Operation, Tables
from splitway.p4runtime.switch import Switch
from splitway.p4runtime.transport import SwitchUnavailableError

Phase = Collection[tuple[Operation, str]]
"""Kinds of write, each to a table, that are safe in any order once the earlier phases are done."""


@dataclass
class Outcome:
    """The entries written, the phases completed, and why any switch stopped short."""

    written: int = 0
    phases_done: int = 0
    problems: dict[str, str] = field(default_factory=dict)
    unavailable: set[str] = field(default_factory=set)
    """Those with a problem that did not answer, as opposed to refusing an entry."""

    def require_complete(self) -> None:
        """Raise if there was any problem."""
        if self.problems:
            raise SplitwayError("; ".join(f"{name}: {why}" for name, why in self.problems.items()))


class Reconciler:
    """Remembers what each switch holds, and reads it again whenever that is in doubt.

    A P4Runtime batch is not atomic, so each phase is a batch of its own. Every switch finishes a
    phase before any starts the next, and a phase that fails anywhere is the last. So whatever the
    phases guarantee holds after each write, and after a failure too.

    Where a table cannot hold its old and its new entries together, the old are deleted before the
    first phase. That can lose packets for a moment, but an update never waits for room.
    """

    def __init__(self, switches: Mapping[str, Switch], phases: Sequence[Phase]) -> None:
        self._switches = switches
        self._phase_count = len(phases)
        self._phase_of = {write: number for number, phase in enumerate(phases) for write in phase}
        self._installed: dict[str, Tables] = {}
        self._before_write: dict[str, Tables] = {}

    async def installed(self, name: str) -> Tables:
        """What a switch holds. The caller must not change it."""
        if name not in self._installed:
            self._installed[name] = await self._switches[name].read_tables()
        return self._installed[name]

    def entry_counts(self, name: str) -> dict[str, int]:
        """The number of entries in each table, if known. A write counts once it is answered."""
        tables = self._installed.get(name) or self._before_write.get(name, {})
        return {table: len(entries) for table, entries in tables.items()}

    def forget(self, name: str) -> None:
        """Read a switch again before the next write, because it may have changed."""
        self._installed.pop(name, None)

    async def apply(self, desired: Mapping[str, Tables]) -> Outcome:
        """Update the switches and the tables that `desired` names, and leave the others alone."""
        outcome = Outcome()
        if unknown := desired.keys() - self._installed.keys():
            await asyncio.gather(*(self._learn(name, outcome) for name in sorted(unknown)))
        phases: list[dict[str, list[Change]]] = [{} for _ in range(self._phase_count)]
        making_room: dict[str, list[Change]] = {}
        for name, tables in desired.items():
            for changes, is_short in self._changes(name, tables, outcome):
                for change in changes:
                    phase = phases[self._phase_of[change.operation, change.table]]
                    if is_short and change.operation is Operation.DELETE:
                        phase = making_room
                    phase.setdefault(name, []).append(change)
        for batches in (making_room, *phases):
            if batches and not outcome.problems:
                await asyncio.gather(*(self._write(*batch, outcome) for batch in batches.items()))
            outcome.phases_done += not outcome.problems and batches is not making_room
        return outcome

    async def add(self, name: str, table: str, entries: Entries, replaces: bool = True) -> Outcome:
        """Write entries that depend on nothing new, at a cost that does not grow with the table.

        Unless it `replaces`, a key that the table has keeps its action.
        """
        outcome = Outcome()
        await self._learn(name, outcome)
        if not outcome.problems:
            installed = self._installed[name][table]
            present = {key: installed[key] for key in entries if key in installed}
            if changes := differences(table, present, entries if replaces else entries | present):
                await self._write(name, changes, outcome)
        return outcome

    async def _learn(self, name: str, outcome: Outcome) -> None:
        try:
            await self.installed(name)
        except SwitchUnavailableError as error:
            outcome.problems[name] = str(error)
            outcome.unavailable.add(name)

    def _changes(
        self, name: str, desired: Tables, outcome: Outcome
    ) -> Iterator[tuple[list[Change], bool]]:
        """Each table's changes, and whether it lacks room for its inserts before its deletes."""
        for table, entries in desired.items() if name in self._installed else ():
            if len(entries) > (size := self._switches[name].codec.sizes[table]):
                outcome.problems[name] = f"{table} holds {size:,} entries, not {len(entries):,}"
            installed = self._installed[name][table]
            changes = differences(table, installed, entries)
            inserts = sum(change.operation is Operation.INSERT for change in changes)
            yield changes, len(installed) + inserts > size

    async def _write(self, name: str, changes: list[Change], outcome: Outcome) -> None:
        # If the call is lost or cancelled, nobody knows how much of it happened.
        installed = self._installed.pop(name)
        self._before_write[name] = installed
        try:
            refusals = await self._switches[name].write(changes)
        except SwitchUnavailableError as error:
            outcome.problems[name] = str(error)
            outcome.unavailable.add(name)
            return
        finally:
            self._before_write.pop(name, None)
        outcome.written += refusals.count(None)
        if refused := [pair for pair in zip(changes, refusals, strict=True) if pair[1]]:
            (operation, table, _, _), reason = refused[0]
            verb = operation.name.lower()
            outcome.problems[name] = f"{len(refused)} refused, first to {verb} in {table}: {reason}"
            return
        for change in changes:
            if change.operation is Operation.DELETE:
                del installed[change.table][change.key]
            else:
                installed[change.table][change.key] = change.action
        self._installed[name] = installed


def differences(table: str, installed: Entries, desired: Entries) -> list[Change]:
    """The fewest changes that turn one table's `installed` entries into the `desired` ones."""
    if installed == desired:
        return []
    changes = [
        Change(Operation.MODIFY if key in installed else Operation.INSERT, table, key, action)
        for key, action in desired.items()
        if installed.get(key) != action
    ]
    if len(installed) + sum(c.operation is Operation.INSERT for c in changes) == len(desired):
        return changes
    return changes + [
        Change(Operation.DELETE, table, key, action)
        for key, action in installed.items()
        if key not in desired and key != DEFAULT_KEY
    ]
