"""Reads and writes an action profile: its members and groups, or its entries' one-shot sets.

BMv2 knows no weights, so its server makes a copy of a member for each unit of weight. A selector
orders the copies by their handles, which are therefore taken and released in the server's order.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from finsy.proto import p4i, p4r, rpc_code

from softswitch.p4runtime.schemas import NamedCall, TableSchema
from softswitch.p4runtime.status import RequestError, invalid, target_failure, unimplemented
from softswitch.profiles import Profile, Slot, group_reference, member_reference

_Weighted = p4r.ActionProfileGroup.Member | p4r.ActionProfileAction
_KINDS = (p4r.Update.INSERT, p4r.Update.MODIFY, p4r.Update.DELETE)
_LARGEST_GROUP = 1 << 16  # where the program sets no limit, BMv2's is its memory
_PORT_BYTES = 4
_ANONYMOUS = 0  # the id of a one-shot set, and of its members


@dataclass
class _Member:
    """A member, the handles of its copies, and its weight in each group that has it."""

    call: NamedCall
    handles: list[int]
    weights: dict[int, int] = field(default_factory=dict)


@dataclass
class _Group:
    """A group, and its members by their ids, in order."""

    handle: int
    max_size: int
    members: dict[int, p4r.ActionProfileGroup.Member] = field(default_factory=dict)


class ProfileEntries:
    """An action profile as P4Runtime sees it. `schema` is that of a table which has it."""

    def __init__(self, info: p4i.ActionProfile, schema: TableSchema, profile: Profile) -> None:
        self._info = info
        self._schema = schema
        self._profile = profile
        self._members: dict[int, _Member] = {}
        self._groups: dict[int, _Group] = {}
        # By the reference that entries hold.
        self._actions: dict[int, p4r.TableAction] = {}
        self._uses: Counter[int] = Counter()
        self._sets: dict[int, tuple[int, list[Slot]]] = {}

    def write_member(self, kind: int, message: p4r.ActionProfileMember) -> None:
        """Insert, modify or delete one member."""
        self._require_no_sets()
        if kind not in _KINDS:
            raise invalid("the update has no type")
        if kind == p4r.Update.DELETE:
            self._delete_member(message.member_id)
            return
        call = self._schema.named_call(message.action)
        if kind == p4r.Update.MODIFY:
            member = self._member(message.member_id)
            member.call = call
            for handle in member.handles:
                self._profile.set_member(handle, call.name, call.arguments)
        elif message.member_id in self._members:
            raise RequestError(rpc_code.ALREADY_EXISTS, "the member exists")
        else:
            handle = self._copy_of(call, message.member_id)
            self._members[message.member_id] = _Member(call, [handle])

    def write_group(self, kind: int, message: p4r.ActionProfileGroup) -> None:
        """Insert, modify or delete one group. As on BMv2, wrong members leave a new one empty."""
        self._require_no_sets()
        if kind not in _KINDS:
            raise invalid("the update has no type")
        if kind == p4r.Update.INSERT:
            self._add_group(message)
        if message.group_id not in self._groups:
            raise RequestError(rpc_code.NOT_FOUND, "no such group")
        group = self._groups[message.group_id]
        if kind == p4r.Update.DELETE:
            if self._uses[group_reference(group.handle)]:
                raise target_failure("an entry uses the group")
            self._set_members(group, {})
            self._profile.delete_group(self._groups.pop(message.group_id).handle)
        elif message.max_size not in (0, group.max_size):
            raise invalid("a group's max_size cannot change")
        else:
            self._set_members(group, self._checked_members(message.members, group.max_size))

    def read_members(self, request: p4r.ActionProfileMember, response: p4r.ReadResponse) -> None:
        """Add one member, or for the id 0 all. BMv2 then lists every copy of a weighted one."""
        self._require_no_sets()
        for member_id, member in self._members.items():
            if request.member_id in (0, member_id):
                for _ in range(1 if request.member_id else len(member.handles)):
                    answer = response.entities.add().action_profile_member
                    answer.action_profile_id = self._info.preamble.id
                    answer.member_id = member_id
                    answer.action.CopyFrom(member.call.message)

    def read_groups(self, request: p4r.ActionProfileGroup, response: p4r.ReadResponse) -> None:
        """Add one group, or for the id 0 all."""
        self._require_no_sets()
        for group_id, group in self._groups.items():
            if request.group_id in (0, group_id):
                answer = response.entities.add().action_profile_group
                answer.action_profile_id = self._info.preamble.id
                answer.group_id = group_id
                answer.max_size = group.max_size
                answer.members.extend(group.members.values())

    def check_action(self, action: p4r.TableAction) -> None:
        """Raise unless an entry may have this action."""
        kind = action.WhichOneof("type")
        if kind == "action_profile_action_set":
            self._check_set(action.action_profile_action_set.action_profile_actions)
        elif kind == "action_profile_member_id":
            self._require_no_sets()
            if action.action_profile_member_id not in self._members:
                raise invalid("no such member")
        elif kind == "action_profile_group_id":
            self._require_no_sets()
            if action.action_profile_group_id not in self._groups:
                raise invalid("no such group")
        else:
            raise invalid("an entry of this table needs a member, a group or a set of actions")

    def acquire(self, action: p4r.TableAction) -> int:
        """The reference for an entry with a checked action. It is in use until `release`."""
        if not (self._info.with_selector or action.HasField("action_profile_member_id")):
            raise target_failure("only a selector can choose among actions")
        kept = p4r.TableAction()
        kept.CopyFrom(action)
        if action.HasField("action_profile_action_set"):
            reference = self._add_set(kept.action_profile_action_set.action_profile_actions)
        elif action.HasField("action_profile_member_id"):
            reference = member_reference(self._members[action.action_profile_member_id].handles[0])
        elif self._groups[action.action_profile_group_id].members:
            reference = group_reference(self._groups[action.action_profile_group_id].handle)
        else:
            raise target_failure("the group is empty")
        self._actions[reference] = kept
        self._uses[reference] += 1
        return reference

    def release(self, reference: int) -> None:
        """Note that an entry has given up its reference. A one-shot set goes with it."""
        self._uses[reference] -= 1
        if reference in self._sets:
            group, slots = self._sets.pop(reference)
            self._profile.delete_group(group)
            for slot in slots:
                self._profile.delete_member(slot.member)

    def action_of(self, reference: int) -> p4r.TableAction:
        """The action that an entry with this reference is read with."""
        return self._actions[reference]

    def _require_no_sets(self) -> None:
        if self._sets:
            raise invalid("the profile has one-shot sets, so it cannot have members and groups")

    def _member(self, member_id: int) -> _Member:
        if member_id not in self._members:
            raise RequestError(rpc_code.NOT_FOUND, f"there is no member {member_id}")
        return self._members[member_id]

    def _copy_of(self, call: NamedCall, member_id: int = _ANONYMOUS) -> int:
        return self._profile.add_member(call.name, call.arguments, member_id)

    def _delete_member(self, member_id: int) -> None:
        member = self._member(member_id)
        if member.weights or self._uses[member_reference(member.handles[0])]:
            raise target_failure("a group or an entry uses the member")
        self._profile.delete_member(self._members.pop(member_id).handles[0])

    def _add_group(self, message: p4r.ActionProfileGroup) -> None:
        if message.max_size < 0 or 0 < self._info.max_group_size < message.max_size:
            raise invalid("max_size must be between 0 and the profile's max_group_size")
        if message.group_id in self._groups:
            raise RequestError(rpc_code.ALREADY_EXISTS, "the group exists")
        handle = self._profile.add_group(message.group_id)
        self._groups[message.group_id] = _Group(handle, message.max_size)

    def _checked_members(
        self, given: Sequence[p4r.ActionProfileGroup.Member], max_size: int
    ) -> dict[int, p4r.ActionProfileGroup.Member]:
        self._check_weights(given, max_size)
        members = {}
        for message in given:
            self._member(message.member_id)
            if message.member_id in members:
                raise invalid(f"member {message.member_id} is given twice; use its weight")
            members[message.member_id] = type(message).FromString(message.SerializeToString())
        return dict(sorted(members.items()))

    def _check_weights(self, given: Sequence[_Weighted], max_size: int) -> None:
        if any(each.weight <= 0 for each in given):
            raise invalid("a weight must be positive")
        most = min(max_size or self._info.max_group_size or _LARGEST_GROUP, _LARGEST_GROUP)
        if sum(each.weight for each in given) > most:
            raise RequestError(rpc_code.RESOURCE_EXHAUSTED, f"the weights add up to over {most}")

    def _set_members(self, group: _Group, wanted: dict[int, p4r.ActionProfileGroup.Member]) -> None:
        """Make the copies that are missing, and only then delete those that no group needs."""
        former = [self._members[member_id] for member_id in group.members]
        for member in former:
            del member.weights[group.handle]
        slots = []
        for member_id, message in wanted.items():
            member = self._members[member_id]
            member.weights[group.handle] = message.weight
            while len(member.handles) < message.weight:
                member.handles.append(self._copy_of(member.call, member_id))
            port = _watch_port(message)
            slots += [Slot(handle, port) for handle in member.handles[: message.weight]]
        group.members = wanted
        self._profile.set_group(group.handle, slots)
        for member in former:
            needed = max(member.weights.values(), default=1)
            while len(member.handles) > needed:
                self._profile.delete_member(member.handles.pop())

    def _check_set(self, actions: Sequence[p4r.ActionProfileAction]) -> None:
        if self._members or self._groups:
            raise invalid("the profile has members or groups, so it cannot have one-shot sets")
        if not actions:
            raise unimplemented("a set of actions cannot be empty")
        for each in actions:
            self._schema.require_action(each.action)
        self._check_weights(actions, 0)
        for each in actions:
            self._schema.named_call(each.action)

    def _add_set(self, actions: Sequence[p4r.ActionProfileAction]) -> int:
        """Make a group of its own for an entry, and leave the actions as they are read."""
        slots = []
        for each in actions:
            call = self._schema.named_call(each.action)
            each.action.CopyFrom(call.message)
            slots += [Slot(self._copy_of(call), _watch_port(each)) for _ in range(each.weight)]
        group = self._profile.add_group(_ANONYMOUS)
        self._profile.set_group(group, slots)
        self._sets[group_reference(group)] = (group, slots)
        return group_reference(group)


def _watch_port(message: _Weighted) -> int | None:
    if 0 < len(message.watch_port) <= _PORT_BYTES:
        return int.from_bytes(message.watch_port)
    return message.watch or None
