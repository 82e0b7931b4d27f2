"""A table of one switch, by the names that its P4 program has."""

from collections.abc import Iterable, Mapping, Sequence

from finsy.proto import p4r

from splitway.controller.programs.channel import Channel
from splitway.p4runtime.entries import Count
from splitway.p4runtime.named.records import Rates, TableEntry
from splitway.p4runtime.named.values import Match, Value

Key = Mapping[str, Match] | list[Match] | Match
"""An entry's match: by field, as a list in the order of the key, or alone for a key of one."""
Arguments = Mapping[str, Value] | Sequence[Value]
"""An action's arguments, by name or in order."""


class Table:
    """A table of one switch. A wrong name or value, or a refused write, raises ValueError.

    `priority` is for a table with a ternary, range or optional key, and the highest wins.
    """

    def __init__(self, channel: Channel, name: str) -> None:
        self.name = name
        self._channel = channel
        self._messages = channel.messages
        self._all = channel.messages.all_entries(name)
        self._an_entry = f"an entry of {name}"

    def __repr__(self) -> str:
        return f"Table({self.name!r})"

    def insert(
        self,
        match: Key,
        action: str | None = None,
        arguments: Arguments = (),
        *,
        priority: int = 0,
        member: int | None = None,
        group: int | None = None,
        idle_timeout: float = 0,
    ) -> None:
        """Add an entry, or replace the one that has this match.

        In a table with an action profile, it has a `member` or a `group` in place of an action.
        """
        entry = self._entry(match, action, arguments, priority, member, group, idle_timeout)
        self._channel.put(self._an_entry, entry)

    def modify(
        self,
        match: Key,
        action: str | None = None,
        arguments: Arguments = (),
        *,
        priority: int = 0,
        member: int | None = None,
        group: int | None = None,
        idle_timeout: float = 0,
    ) -> None:
        """Replace an entry, which must be there."""
        entry = self._entry(match, action, arguments, priority, member, group, idle_timeout)
        self._channel.modify(self._an_entry, entry)

    def delete(self, match: Key, *, priority: int = 0) -> None:
        """Remove an entry, if it is there."""
        key = self._messages.table_entry(self.name, _fields(match), priority=priority)
        self._channel.delete(self._an_entry, key)

    def entries(self) -> list[TableEntry]:
        """Read the entries from the switch."""
        entities = self._channel.read(self._all)
        return [self._messages.read.entry(entity.table_entry) for entity in entities]

    def set_default(self, action: str | None, arguments: Arguments = ()) -> None:
        """Set the action for a miss. None is the program's own."""
        entry = self._messages.default_entry(self.name, action, arguments)
        self._channel.modify(f"the default action of {self.name}", entry)

    def set_member(self, member: int, action: str, arguments: Arguments = ()) -> None:
        """Add or replace a member of the table's action profile."""
        entity = self._messages.member(self.name, member, action, arguments)
        self._channel.put(f"member {member} of {self.name}", entity)

    def delete_member(self, member: int) -> None:
        """Remove a member that no entry and no group has."""
        entity = self._messages.member(self.name, member)
        self._channel.delete(f"to delete member {member} of {self.name}", entity)

    def set_group(self, group: int, members: Iterable[int] | Mapping[int, int]) -> None:
        """Add or replace a group of the table's selector: its members, or the weight of each."""
        entity = self._messages.group(self.name, group, members)
        self._channel.put(f"group {group} of {self.name}", entity)

    def delete_group(self, group: int) -> None:
        """Remove a group that no entry has."""
        entity = self._messages.group(self.name, group)
        self._channel.delete(f"to delete group {group} of {self.name}", entity)

    def read_counter(self, match: Key, *, priority: int = 0) -> Count:
        """Read an entry's direct counter."""
        request = self._messages.counter(self.name, _fields(match), priority=priority)
        (entity,) = self._channel.read(request)
        _, count = self._messages.read.counter(entity)
        return count

    def set_meter(
        self, match: Key, rates: tuple[int, int, int, int] | None, *, priority: int = 0
    ) -> None:
        """Set an entry's direct meter, as `Switch.set_meter` sets a cell."""
        entity = self._messages.meter(self.name, _fields(match), as_rates(rates), priority=priority)
        self._channel.modify(f"a meter of {self.name}", entity)

    def _entry(
        self,
        match: Key,
        action: str | None,
        arguments: Arguments,
        priority: int,
        member: int | None,
        group: int | None,
        idle_timeout: float,
    ) -> p4r.Entity:
        if action is None and member is None and group is None:
            raise ValueError(f"{self._an_entry} needs an action, a member or a group")
        return self._messages.table_entry(
            self.name,
            _fields(match),
            action,
            arguments,
            priority=priority,
            member=member,
            group=group,
            idle_timeout=idle_timeout,
        )


def as_rates(rates: tuple[int, int, int, int] | None) -> Rates | None:
    """A meter's rates, as a user gives them."""
    if rates is None:
        return None
    if not isinstance(rates, tuple | list) or len(rates) != len(Rates._fields):
        raise ValueError(f"expected a meter's rates as (CIR, CBS, PIR, PBS), not {rates!r}")
    return Rates(*rates)


def _fields(match: Key) -> Mapping[str, Match] | list[Match]:
    return match if isinstance(match, Mapping | list) else [match]
