"""Brings the switches' tables to a desired state, writing only what differs, in a safe order."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from splitway.errors import SplitwayError
from splitway.runtime.entries import DEFAULT_KEY, Change, Entries, Operation, Tables
from splitway.runtime.switch import Switch
from splitway.runtime.transport import SwitchUnavailableError

Step = tuple[Operation, str]
"""One kind of write to one table."""


@dataclass
class Outcome:
    """How many entries were written, and why any switch's update stopped short."""

    written: int = 0
    problems: dict[str, str] = field(default_factory=dict)

    def require_complete(self) -> None:
        """Raise if there was any problem."""
        if self.problems:
            raise SplitwayError("; ".join(f"{name}: {why}" for name, why in self.problems.items()))


class Reconciler:
    """Remembers what each switch holds, and reads it again whenever that is in doubt.

    A P4Runtime batch is not atomic, so each step is a batch of its own. Every switch finishes a
    step before any starts the next, and a step that fails anywhere is the last. So whatever the
    order guarantees holds after each write, and after a failure too.
    """

    def __init__(self, switches: Mapping[str, Switch], order: Sequence[Step]) -> None:
        self._switches = switches
        self._order = order
        self._installed: dict[str, Tables] = {}

    async def installed(self, name: str) -> Tables:
        """What a switch holds. The caller must not change it."""
        if name not in self._installed:
            self._installed[name] = await self._switches[name].read_tables()
        return self._installed[name]

    async def apply(self, desired: Mapping[str, Tables]) -> Outcome:
        """Update the switches and the tables that `desired` names, and leave the others alone."""
        outcome = Outcome()
        pending: dict[Step, dict[str, list[Change]]] = {step: {} for step in self._order}
        await asyncio.gather(
            *(self._prepare(name, tables, pending, outcome) for name, tables in desired.items())
        )
        for batches in pending.values():
            if batches and not outcome.problems:
                await asyncio.gather(*(self._write(*batch, outcome) for batch in batches.items()))
        return outcome

    async def _prepare(
        self,
        name: str,
        desired: Tables,
        pending: dict[Step, dict[str, list[Change]]],
        outcome: Outcome,
    ) -> None:
        try:
            installed = await self.installed(name)
        except SwitchUnavailableError as error:
            outcome.problems[name] = str(error)
            return
        for table, entries in desired.items():
            if len(entries) > (size := self._switches[name].codec.tables[table].size):
                outcome.problems[name] = f"{table} holds {size:,} entries, not {len(entries):,}"
            for change in differences(table, installed[table], entries):
                pending[change.operation, table].setdefault(name, []).append(change)

    async def _write(self, name: str, changes: list[Change], outcome: Outcome) -> None:
        # If the call is lost or cancelled, nobody knows how much of it happened.
        installed = self._installed.pop(name)
        try:
            refusals = await self._switches[name].write(changes)
        except SwitchUnavailableError as error:
            outcome.problems[name] = str(error)
            return
        outcome.written += refusals.count(None)
        if reasons := [reason for reason in refusals if reason]:
            operation, table = changes[0].operation.name.lower(), changes[0].table
            outcome.problems[name] = (
                f"could not {operation} {len(reasons)} of {table}: {reasons[0]}"
            )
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
    changes += [
        Change(Operation.DELETE, table, key, action)
        for key, action in installed.items()
        if key not in desired and key != DEFAULT_KEY
    ]
    return changes
