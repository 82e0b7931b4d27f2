"""Action profiles and selectors: the members and groups that the entries of a table refer to."""

import struct
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from softswitch.handles import Handles
from softswitch.native.memory import Array
from softswitch.state import Group, Indirection
from softswitch.tables import NO_ACTION, ActionCall, Extra, TableSpec, put_call


class Slot(NamedTuple):
    """A member's place in a group. It is passed over while the port that it watches is down."""

    member: int
    watch_port: int | None


def member_reference(member: int) -> int:
    """What an entry holds to run a member's action."""
    return 2 * member


def group_reference(group: int) -> int:
    """What an entry holds to choose among a group's members."""
    return 2 * group + 1


class Profile:
    """One action profile's members and groups, each known by its handle.

    p4c gives each table its own copy of an action. So every table that shares the profile has its
    own copy of the members, as rows of its own shape.
    """

    def __init__(
        self, tables: Sequence[tuple[TableSpec, Indirection]], is_port_up: Callable[[int], bool]
    ) -> None:
        self._is_port_up = is_port_up
        self._tables = [(spec, Array(int, 0)) for spec, _ in tables]
        self._groups = Array(Group, 0)
        for (_, memory), (_, rows) in zip(tables, self._tables, strict=True):
            memory.update(members=rows, groups=self._groups)
        self._member_handles = Handles()
        self._group_handles = Handles()
        self._slots: dict[int, list[Slot]] = {}
        self._active: dict[int, Array[int]] = {}  # keeps them alive when `_groups` moves
        self._watchers: dict[int, set[int]] = {}
        self._down_ports: set[int] = set()

    def add_member(self, action: str, arguments: tuple[int, ...], member_id: int) -> int:
        """Make a member, and return its handle. Its id is only for a packet's steps."""
        member = self._member_handles.take()
        self.set_member(member, action, arguments)
        for spec, rows in self._tables:
            rows[member * spec.row_words + spec.first_extra + Extra.REFERENCE] = member_id
        return member

    def set_member(self, member: int, action: str, arguments: tuple[int, ...]) -> None:
        """Give a member another action. In a table that lacks the action, it does nothing."""
        for spec, rows in self._tables:
            row = member * spec.row_words
            if row >= len(rows):
                rows.resize(2 * row + spec.row_words)
            put_call(spec, rows, row, ActionCall(spec.actions.get(action, NO_ACTION), arguments))

    def delete_member(self, member: int) -> None:
        """Remove a member that no entry and no group refers to."""
        self._member_handles.release(member)

    def add_group(self, group_id: int) -> int:
        """Make an empty group, and return its handle. Its id is only for a packet's steps."""
        group = self._group_handles.take()
        if group >= len(self._groups):
            self._groups.resize(2 * group + 1)
        self._groups[group].id = group_id
        self.set_group(group, ())
        return group

    def set_group(self, group: int, slots: Iterable[Slot]) -> None:
        """Replace a group's members."""
        for port in self._watched_by(group):
            self._watchers[port].remove(group)
            if not self._watchers[port]:
                del self._watchers[port]
        self._slots[group] = sorted(slots)
        for port in self._watched_by(group):
            if port not in self._watchers:
                self._note_status(port)
            self._watchers.setdefault(port, set()).add(group)
        self._activate(group)

    def delete_group(self, group: int) -> None:
        """Remove a group that no entry refers to."""
        self.set_group(group, ())
        self._group_handles.release(group)

    def check_ports(self) -> None:
        """Take members out of their groups and back in, as the ports that they watch change."""
        changed = [port for port in self._watchers if self._note_status(port)]
        for group in {group for port in changed for group in self._watchers[port]}:
            self._activate(group)

    def _watched_by(self, group: int) -> set[int]:
        slots = self._slots.get(group, ())
        return {slot.watch_port for slot in slots if slot.watch_port is not None}

    def _note_status(self, port: int) -> bool:
        """Look at a port, and return whether it has changed."""
        has_changed = self._is_port_up(port) == (port in self._down_ports)
        if has_changed:
            self._down_ports ^= {port}
        return has_changed

    def _activate(self, group: int) -> None:
        slots = self._slots[group]
        members = [slot.member for slot in slots if slot.watch_port not in self._down_ports]
        active = Array(int, len(members))
        active.view[:] = struct.pack(f"{len(members)}q", *members)
        self._groups[group].members = active
        self._active[group] = active
