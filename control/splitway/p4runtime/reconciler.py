"""Brings the switches' tables to a desired state, writing only what differs, in a safe order."""

import asyncio
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from splitway.errors import SplitwayError
from splitway.p4runtime.entries import DEFAULT_KEY, Change, Entries, Operation, Tables
from splitway.p4runtime.switch import Switch
from splitway.p4runtime.transport import SwitchUnavailableError

Phase = Collection[tuple[Operation, str]]
"""Kinds of write, each to a table, that are safe in any order once the earlier phases are done."""


_Batches = dict[str, list[Change]]
"""The writes of one phase, by switch."""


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
        unknown = desired.keys() - self._installed.keys()
        if unknown:
            await asyncio.gather(
                *(self._read_if_unknown(name, outcome) for name in sorted(unknown))
            )
        making_room, phases = self._schedule(desired, outcome)
        await self._write_phase(making_room, outcome)
        for batches in phases:
            await self._write_phase(batches, outcome)
            if not outcome.problems:
                outcome.phases_done += 1
        return outcome

    async def add(self, name: str, table: str, entries: Entries, replaces: bool = True) -> Outcome:
        """Write entries that depend on nothing new, at a cost that does not grow with the table.

        Unless it `replaces`, a key that the table has keeps its action.
        """
        outcome = Outcome()
        await self._read_if_unknown(name, outcome)
        if not outcome.problems:
            installed = self._installed[name][table]
            present = {key: installed[key] for key in entries if key in installed}
            changes = differences(table, present, entries if replaces else entries | present)
            if changes:
                await self._write(name, changes, outcome)
        return outcome

    async def _read_if_unknown(self, name: str, outcome: Outcome) -> None:
        try:
            await self.installed(name)
        except SwitchUnavailableError as error:
            outcome.note_unavailable(name, error)

    def _schedule(
        self, desired: Mapping[str, Tables], outcome: Outcome
    ) -> tuple[_Batches, list[_Batches]]:
        """The deletes that must make room first, and then the writes of each phase.

        A table that is too small for its desired entries becomes a problem of the `outcome`.
        """
        making_room: _Batches = {}
        phases: list[_Batches] = [{} for _ in range(self._phase_count)]
        for name, tables in desired.items():
            if name not in self._installed:  # it could not be read
                continue
            for table, entries in tables.items():
                size = self._switches[name].codec.sizes.get(table)
                if size is None:
                    continue
                if len(entries) > size:
                    outcome.problems[name] = f"{table} holds {size:,} entries, not {len(entries):,}"
                installed = self._installed[name][table]
                changes = differences(table, installed, entries)
                lacks_room = len(installed) + _insert_count(changes) > size
                for change in changes:
                    if lacks_room and change.operation is Operation.DELETE:
                        batches = making_room
                    elif table in self.spared and change.operation is Operation.DELETE:
                        continue
                    else:
                        batches = phases[self._phase_of[change.operation, table]]
                    batches.setdefault(name, []).append(change)
        return making_room, phases

    async def _write_phase(self, batches: _Batches, outcome: Outcome) -> None:
        """Write to all switches at once, unless an earlier phase has failed."""
        if batches and not outcome.problems:
            writes = (self._write(name, changes, outcome) for name, changes in batches.items())
            await asyncio.gather(*writes)

    async def _write(self, name: str, changes: list[Change], outcome: Outcome) -> None:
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
    if len(installed) + _insert_count(changes) == len(desired):
        return changes  # so nothing is left to delete
    return changes + [
        Change(Operation.DELETE, table, key, action)
        for key, action in installed.items()
        if key not in desired and key != DEFAULT_KEY
    ]


def _insert_count(changes: Sequence[Change]) -> int:
    return sum(change.operation is Operation.INSERT for change in changes)


def _describe_refusals(changes: Sequence[Change], refusals: Sequence[str | None]) -> str:
    refused = [(change, why) for change, why in zip(changes, refusals, strict=True) if why]
    first, reason = refused[0]
    verb = first.operation.name.lower()
    return f"{len(refused)} refused, first to {verb} in {first.table}: {reason}"
