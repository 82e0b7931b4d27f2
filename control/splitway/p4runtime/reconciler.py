"""Brings the switches' tables to a desired state, writing only what differs, in a safe order."""

import asyncio
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from splitway.errors import SplitwayError
from splitway.p4runtime.changes import (
    Wanted,
    deletes_from,
    differences,
    merged,
    overridden,
    patch_of,
)
from splitway.p4runtime.entries import Change, Entries, Key, Operation, Patch, Tables
from splitway.p4runtime.switch import Switch
from splitway.p4runtime.transport import SwitchUnavailableError

Phase = Collection[tuple[Operation, str]]
"""Kinds of write, each to a table, that are safe in any order once the earlier phases are done."""

_Batches = dict[str, list[Change]]
"""The writes of one phase, by switch."""

_ENTRIES_A_TURN = 5000  # are compared, or encoded, before the event loop's other tasks get to run


class Source(Protocol):
    """What one switch should hold, as that changes."""

    def whole(self) -> Tables:
        """Every table."""

    def changes(self) -> Wanted:
        """What may have changed since the last call of either method."""


@dataclass
class Outcome:
    """The entries written, the phases completed, and why any switch stopped short."""

    written: int = 0
    phases_done: int = 0
    problems: dict[str, str] = field(default_factory=dict)
    unavailable: set[str] = field(default_factory=set)
    """Those with a problem that did not answer, as opposed to refusing an entry."""

    def note_unavailable(self, name: str, error: SwitchUnavailableError) -> None:
        """Record that a switch did not answer."""
        self.problems[name] = str(error)
        self.unavailable.add(name)

    def require_complete(self) -> None:
        """Raise if there was any problem."""
        if self.problems:
            raise SplitwayError("; ".join(f"{name}: {why}" for name, why in self.problems.items()))


class Reconciler:
    """The one writer of the switches' tables.

    It remembers what each switch holds, and reads it again whenever that is in doubt.

    A P4Runtime batch is not atomic, so each phase is a batch of its own. Every switch finishes a
    phase before any starts the next, and a phase that fails anywhere is the last. So whatever the
    phases guarantee holds after each write, and after a failure too.

    Where a table cannot hold its old and its new entries together, the old are deleted before the
    first phase. That can lose packets for a moment, but an update never waits for room.

    From the `spared` tables, nothing is deleted except to make room. A table that a switch's
    pipeline lacks is skipped.
    """

    def __init__(self, switches: Mapping[str, Switch], phases: Sequence[Phase]) -> None:
        self.spared: Collection[str] = ()
        self._switches = switches
        self._phase_count = len(phases)
        self._phase_of = {write: number for number, phase in enumerate(phases) for write in phase}
        self._installed: dict[str, Tables] = {}
        self._before_write: dict[str, Tables] = {}
        # All that is not yet written of what a switch's source has given. None is known for a
        # switch that has been read since, so its source must give everything again.
        self._owed: dict[str, dict[str, Patch]] = {}

    async def installed(self, name: str) -> Tables:
        """What a switch holds. The caller must not change it."""
        if name not in self._installed:
            self._owed.pop(name, None)
            self._installed[name] = await self._switches[name].read_tables()
        return self._installed[name]

    def known(self, name: str) -> Tables:
        """What a switch holds, if that is known without asking. A write counts once answered."""
        return self._installed.get(name) or self._before_write.get(name, {})

    def entry_counts(self, name: str) -> dict[str, int]:
        """The number of `known` entries in each table."""
        return {table: len(entries) for table, entries in self.known(name).items()}

    def holds(self, name: str, table: str, keys: Iterable[Key]) -> bool:
        """Whether a switch is known to have these entries. During a write, nothing is known."""
        return name in self._installed and all(key in self._installed[name][table] for key in keys)

    def forget(self, name: str) -> None:
        """Read a switch again before the next write, because it may have changed."""
        self._installed.pop(name, None)

    async def apply(self, desired: Mapping[str, Tables]) -> Outcome:
        """Update the switches and the tables that `desired` names, and leave the others alone."""

        def changes_at(name: str) -> dict[str, list[Change]]:
            self._owed.pop(name, None)
            return self._changes(name, desired[name])

        return await self._update(desired, changes_at)

    async def follow(self, sources: Mapping[str, Source]) -> Outcome:
        """Bring each switch to what its source has, at a cost that grows only with the changes.

        What a failure leaves unwritten is written by the next call.
        """
        found: dict[str, dict[str, list[Change]]] = {}

        def changes_at(name: str) -> dict[str, list[Change]]:
            owed = self._owed.pop(name, None)
            source = sources[name]
            wanted = source.whole() if owed is None else merged(owed, source.changes())
            found[name] = self._changes(name, wanted)
            self._owed[name] = {}
            return found[name]

        is_complete = False
        try:
            outcome = await self._update(sources, changes_at)
            is_complete = not outcome.problems
        finally:  # also if it is cancelled
            for name in found.keys() & self._owed.keys():
                if is_complete:
                    self._owed[name] = deletes_from(found[name], self.spared)
                else:
                    unwritten = {table: patch_of(own) for table, own in found[name].items()}
                    self._owed[name] = overridden(self._owed[name], unwritten)
        return outcome

    async def add(self, name: str, table: str, entries: Entries, replaces: bool = True) -> Outcome:
        """Write entries that depend on nothing new, at a cost that does not grow with the table.

        Unless it `replaces`, a key that the table has keeps its action. The next `follow` undoes
        any entry that the source does not have by then.
        """
        outcome = Outcome()
        await self._read_if_unknown(name, outcome)
        if not outcome.problems:
            installed = self._installed[name][table]
            present = {key: installed[key] for key in entries if key in installed}
            changes = differences(table, present, entries if replaces else entries | present)
            if changes:
                if name in self._owed:
                    owed = self._owed[name].setdefault(table, Patch())
                    for change in changes:
                        owed.setdefault(change.key, present.get(change.key))
                await self._write(name, changes, outcome)
        return outcome

    async def _read_if_unknown(self, name: str, outcome: Outcome) -> None:
        try:
            await self.installed(name)
        except SwitchUnavailableError as error:
            outcome.note_unavailable(name, error)

    async def _update(
        self, names: Collection[str], changes_at: Callable[[str], Mapping[str, list[Change]]]
    ) -> Outcome:
        """Find the changes to each switch's tables, and write them phase by phase."""
        outcome = Outcome()
        unknown = sorted(name for name in names if name not in self._installed)
        if unknown:
            await asyncio.gather(*(self._read_if_unknown(name, outcome) for name in unknown))
        making_room: _Batches = {}
        phases: list[_Batches] = [{} for _ in range(self._phase_count)]
        compared = 0
        for name in names:
            if name not in self._installed:  # it could not be read
                continue
            for table, changes in changes_at(name).items():
                self._schedule(name, table, changes, making_room, phases, outcome)
                compared += len(changes)
            if compared > _ENTRIES_A_TURN:
                compared = 0
                await asyncio.sleep(0)
        await self._write_phase(making_room, outcome)
        for batches in phases:
            await self._write_phase(batches, outcome)
            if not outcome.problems:
                outcome.phases_done += 1
        return outcome

    def _changes(self, name: str, wanted: Wanted) -> dict[str, list[Change]]:
        """The writes that a switch needs, by table."""
        installed = self._installed[name]
        sizes = self._switches[name].codec.sizes
        return {
            table: changes
            for table, entries in wanted.items()
            if table in sizes and (changes := differences(table, installed[table], entries))
        }

    def _schedule(
        self,
        name: str,
        table: str,
        changes: Sequence[Change],
        making_room: _Batches,
        phases: Sequence[_Batches],
        outcome: Outcome,
    ) -> None:
        """Put each change to one table into its phase, or among the deletes that make room first.

        A table that is too small for its desired entries becomes a problem of the `outcome`.
        """
        size = self._switches[name].codec.sizes[table]
        inserts, modifies, deletes = (
            [change for change in changes if change.operation is operation]
            for operation in (Operation.INSERT, Operation.MODIFY, Operation.DELETE)
        )
        most = len(self._installed[name][table]) + len(inserts)
        needed = most - len(deletes)
        if needed > size:
            outcome.problems[name] = f"{table} holds {size:,} entries, not {needed:,}"
        if deletes and most > size:
            making_room.setdefault(name, []).extend(deletes)
        if most > size or table in self.spared:
            deletes = []
        for alike in filter(None, (inserts, modifies, deletes)):
            phase = phases[self._phase_of[alike[0].operation, table]]
            phase.setdefault(name, []).extend(alike)

    async def _write_phase(self, batches: _Batches, outcome: Outcome) -> None:
        """Write to all switches at once, unless an earlier phase has failed."""
        if outcome.problems or not batches:
            return
        writes = []
        started = 0
        try:
            for name, changes in batches.items():
                if started > _ENTRIES_A_TURN:
                    started = 0
                    await asyncio.sleep(0)
                writes.append(asyncio.create_task(self._write(name, changes, outcome)))
                started += len(changes)
            await asyncio.gather(*writes)
        except asyncio.CancelledError:
            for write in writes:
                write.cancel()
            raise

    async def _write(self, name: str, changes: list[Change], outcome: Outcome) -> None:
        if name not in self._installed:
            outcome.note_unavailable(name, SwitchUnavailableError("it reconnected in an update"))
            return
        # If the call is lost or cancelled, nobody knows how much of it happened.
        installed = self._installed.pop(name)
        self._before_write[name] = installed
        try:
            refusals = await self._switches[name].write(changes)
        except SwitchUnavailableError as error:
            outcome.note_unavailable(name, error)
            return
        finally:
            self._before_write.pop(name, None)
        outcome.written += refusals.count(None)
        if any(refusals):
            outcome.problems[name] = _describe_refusals(changes, refusals)
            return
        delete = Operation.DELETE
        for operation, table, key, action in changes:
            if operation is delete:
                del installed[table][key]
            else:
                installed[table][key] = action
        self._installed[name] = installed


def _describe_refusals(changes: Sequence[Change], refusals: Sequence[str | None]) -> str:
    refused = [(change, why) for change, why in zip(changes, refusals, strict=True) if why]
    first, reason = refused[0]
    verb = first.operation.name.lower()
    return f"{len(refused)} refused, first to {verb} in {first.table}: {reason}"
