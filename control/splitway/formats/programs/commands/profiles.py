"""The commands for the members and groups of action profiles."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from finsy.proto import p4r

from splitway.formats.files.lines import Lines
from splitway.formats.programs.commands.handles import Handles
from splitway.formats.programs.commands.words import Write, arguments
from splitway.p4runtime.named.messages import Messages
from splitway.p4runtime.named.values import EntryError


@dataclass
class _Group:
    line: int
    members: set[int] = field(default_factory=set)


class ProfileState:
    """What one action profile holds. P4Runtime's id of each is its handle plus 1.

    `uses` counts, by `member` or `group` and the id, the entries and groups that point to it.
    """

    def __init__(self, subject: str) -> None:
        self.members: Handles[Write] = Handles(subject, "member")
        self.groups: Handles[_Group] = Handles(subject, "group")
        self.uses: Counter[tuple[str, int]] = Counter()

    def id_of(self, kind: str, handle: str) -> int:
        """The id of a `member` or a `group`."""
        return (self.members if kind == "member" else self.groups).slot(handle) + 1

    def require_unused(self, kind: str, handle: str) -> None:
        """Raise if a `member` or a `group` cannot be deleted."""
        if self.uses[kind, self.id_of(kind, handle)]:
            raise EntryError(f"the {kind} {handle} is still in use")


class ProfileCommands:
    """Follows the `act_prof_` commands, and their older forms, which name a table instead."""

    def __init__(self, messages: Messages, lines: Lines) -> None:
        self._messages = messages
        self._lines = lines
        self._states: dict[str, ProfileState] = {}
        by_verb: dict[str, Callable[..., None]] = {
            "create_member": self._create_member,
            "modify_member": self._modify_member,
            "delete_member": self._delete_member,
            "create_group": self._create_group,
            "delete_group": self._delete_group,
            "add_member_to_group": self._add_member_to_group,
            "remove_member_from_group": self._remove_member_from_group,
        }
        self.commands = {
            f"{prefix}_{verb}": command
            for prefix in ("act_prof", "table_indirect")
            for verb, command in by_verb.items()
        }

    def state(self, name: str) -> ProfileState:
        """What a profile holds, by its name or its table's."""
        profile = self._messages.profile(name)
        if profile.name not in self._states:
            self._states[profile.name] = ProfileState(profile.subject)
        return self._states[profile.name]

    def writes(self) -> Iterator[Write]:
        """What is left. Members keep the order that a selector counts them in."""
        for profile, state in self._states.items():
            for slot, write in state.members.in_order():
                write.entity.action_profile_member.member_id = slot + 1
                yield write
            for slot, group in state.groups.in_order():
                entity = self._messages.group(profile, slot + 1, sorted(group.members))
                yield Write(group.line, p4r.Update.INSERT, entity)

    def _create_member(self, profile: str, action: str, *argument: str) -> None:
        self.state(profile).members.add(self._member(profile, action, argument))

    def _modify_member(self, profile: str, action: str, member: str, *argument: str) -> None:
        members = self.state(profile).members
        members.by_slot[members.slot(member)] = self._member(profile, action, argument)

    def _delete_member(self, profile: str, member: str) -> None:
        state = self.state(profile)
        state.require_unused("member", member)
        state.members.remove(member)

    def _create_group(self, profile: str) -> None:
        self._messages.group(profile, None)  # raises unless it has a selector
        self.state(profile).groups.add(_Group(self._lines.line))

    def _delete_group(self, profile: str, group: str) -> None:
        state = self.state(profile)
        state.require_unused("group", group)
        state.uses.subtract(("member", member) for member in state.groups.remove(group).members)

    def _add_member_to_group(self, profile: str, member: str, group: str) -> None:
        state = self.state(profile)
        member_id = state.id_of("member", member)
        found = state.groups[group]
        if member_id in found.members:
            raise EntryError(f"the member {member} is in the group {group} already")
        found.members.add(member_id)
        found.line = self._lines.line
        state.uses["member", member_id] += 1

    def _remove_member_from_group(self, profile: str, member: str, group: str) -> None:
        state = self.state(profile)
        member_id = state.id_of("member", member)
        found = state.groups[group]
        if member_id not in found.members:
            raise EntryError(f"the member {member} is not in the group {group}")
        found.members.remove(member_id)
        found.line = self._lines.line
        state.uses["member", member_id] -= 1

    def _member(self, profile: str, action: str, words: tuple[str, ...]) -> Write:
        entity = self._messages.member(profile, None, action, arguments(words))
        return Write(self._lines.line, p4r.Update.INSERT, entity)
