"""The tables and action profiles of a program, and what their entries may hold."""

from collections.abc import Iterable, Mapping

from finsy.proto import p4i, p4r

from splitway.p4runtime.matches import need_priority, to_bytestring
from splitway.p4runtime.named.fields import Arguments, Fields, KeyFields, Matches
from splitway.p4runtime.named.names import Names
from splitway.p4runtime.named.records import TableEntry
from splitway.p4runtime.named.values import Constants, EntryError, bounded, nanoseconds

HIGHEST_PRIORITY = 2**31 - 1
HIGHEST_ID = 2**32 - 1


class Action:
    """An action, which makes and reads the messages that call it."""

    def __init__(self, info: p4i.Action, constants: Constants) -> None:
        self.name = info.preamble.name
        self.id = info.preamble.id
        self.parameters = Fields(f"the action {self.name}", "parameter", info.params, constants)

    def encode(self, arguments: Arguments) -> p4r.Action:
        """A call with these arguments."""
        call = p4r.Action(action_id=self.id)
        for parameter, number in self.parameters.numbers(arguments):
            call.params.add(param_id=parameter, value=to_bytestring(number))
        return call

    def decode(self, call: p4r.Action) -> dict[str, int]:
        """The arguments of a call."""
        names = self.parameters.names_by_id
        return {names[one.param_id]: int.from_bytes(one.value) for one in call.params}


class Table:
    """A table, which makes and reads its entries. It refuses what any switch would refuse."""

    def __init__(
        self, info: p4i.Table, actions: Mapping[int, Action], constants: Constants
    ) -> None:
        self.info = info
        self.name = info.preamble.name
        self.id = info.preamble.id
        self.subject = f"the table {self.name}"
        self.key = KeyFields(self.subject, info.match_fields, constants)
        self.has_priority = need_priority(info.match_fields)
        self.actions_by_id = {ref.id: actions[ref.id] for ref in info.action_refs}
        self.actions = _by_name(self.subject, self.actions_by_id.values())
        self._scopes = {ref.id: ref.scope for ref in info.action_refs}

    def keyed(self, match: Matches, priority: int) -> p4r.TableEntry:
        """An entry that has only its key."""
        if not self.key.fields:
            raise EntryError(f"{self.subject} has no key, so it has only a default action")
        entry = p4r.TableEntry(table_id=self.id, match=self.key.encode(match))
        if self.has_priority and not priority:
            cause = "has a ternary, range or optional field, so an entry needs a priority above 0"
            raise EntryError(f"{self.subject} {cause}")
        if priority and not self.has_priority:
            cause = "has no ternary, range or optional field, so an entry takes no priority"
            raise EntryError(f"{self.subject} {cause}")
        if priority:
            entry.priority = bounded("the priority", priority, 1, HIGHEST_PRIORITY)
        return entry

    def target(
        self, action: str | None, arguments: Arguments, member: int | None, group: int | None
    ) -> p4r.TableAction | None:
        """What an entry does, or None if none of the three is given."""
        given = sum(one is not None for one in (action, member, group))
        if not given:
            return None
        if given > 1:
            raise EntryError("an entry has only one of an action, a member and a group")
        if self.info.is_const_table:
            raise EntryError(f"the entries of {self.subject} are const in the program")
        if action is not None:
            if self.info.implementation_id:
                cause = "has an action profile, so an entry takes a member or a group"
                raise EntryError(f"{self.subject} {cause}")
            return self._call(action, arguments, is_default=False)
        if not self.info.implementation_id:
            raise EntryError(f"{self.subject} has no action profile, so an entry takes an action")
        if member is not None:
            return p4r.TableAction(action_profile_member_id=checked_id("member", member))
        return p4r.TableAction(action_profile_group_id=checked_id("group", group))

    def idle_timeout(self, seconds: float) -> int:
        """An entry's idle timeout in nanoseconds."""
        if seconds and self.info.idle_timeout_behavior == p4i.Table.NO_TIMEOUT:
            raise EntryError(f"{self.subject} lacks `support_timeout = true` in the program")
        return nanoseconds("the idle timeout", seconds)

    def default(self, action: str | None, arguments: Arguments) -> p4r.TableEntry:
        """The default entry. Without an action, it is the program's own."""
        if action is None:
            return p4r.TableEntry(table_id=self.id, is_default_action=True)
        if self.info.const_default_action_id:
            raise EntryError(f"the default action of {self.subject} is const in the program")
        if self.info.implementation_id:
            cause = "has an action profile, so P4Runtime cannot set its default action"
            raise EntryError(f"{self.subject} {cause}")
        call = self._call(action, arguments, is_default=True)
        return p4r.TableEntry(table_id=self.id, is_default_action=True, action=call)

    def decode(self, entry: p4r.TableEntry) -> TableEntry:
        """An entry by names."""
        target = entry.action
        kind = target.WhichOneof("type")
        action = self.actions_by_id.get(target.action.action_id)
        return TableEntry(
            self.name,
            self.key.decode(entry.match),
            action.name if action else None,
            action.decode(target.action) if action else {},
            entry.priority,
            target.action_profile_member_id if kind == "action_profile_member_id" else None,
            target.action_profile_group_id if kind == "action_profile_group_id" else None,
            entry.idle_timeout_ns / 1e9,
            entry.is_default_action,
        )

    def _call(self, name: str, arguments: Arguments, *, is_default: bool) -> p4r.TableAction:
        action = self.actions[name]
        barred = p4i.ActionRef.TABLE_ONLY if is_default else p4i.ActionRef.DEFAULT_ONLY
        if self._scopes[action.id] == barred:
            use = "cannot be the default action" if is_default else "can only be the default action"
            raise EntryError(f"{action.name} {use} of {self.subject}")
        return p4r.TableAction(action=action.encode(arguments))


class Profile:
    """An action profile or selector, with the actions of the tables that share it."""

    def __init__(self, info: p4i.ActionProfile, tables: Mapping[int, Table]) -> None:
        self.info = info
        self.name = info.preamble.name
        self.id = info.preamble.id
        self.subject = f"the action profile {self.name}"
        self.tables = [tables[table] for table in info.table_ids]
        actions = (action for table in self.tables for action in table.actions_by_id.values())
        self.actions = _by_name(self.subject, actions)


def checked_id(kind: str, given: object) -> int:
    """The id of a member or a group. P4Runtime keeps 0 to mean all of them in a read."""
    return bounded(f"a {kind}'s id", given, 1, HIGHEST_ID)


def _by_name(owner: str, actions: Iterable[Action]) -> Names[Action]:
    return Names(owner, "action", ((action.name, action) for action in actions))
