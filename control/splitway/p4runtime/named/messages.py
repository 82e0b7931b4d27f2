"""Builds the P4Runtime messages of one program.

An entity serves a write, a delete and a read alike: for the last two, give only what identifies it.
"""

import functools
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from finsy.proto import p4i, p4r

from splitway.p4runtime import wire
from splitway.p4runtime.entries import Count
from splitway.p4runtime.matches import to_bytestring
from splitway.p4runtime.named import replication
from splitway.p4runtime.named.fields import Arguments, Fields, KeyFields, Matches
from splitway.p4runtime.named.names import Names
from splitway.p4runtime.named.readings import Readings
from splitway.p4runtime.named.records import Rates
from splitway.p4runtime.named.tables import Action, Profile, Table, checked_id
from splitway.p4runtime.named.values import EntryError, Match, about, bounded, nanoseconds

Cell = int | Matches | None
"""The index of a counter or a meter, or for a direct one its entry's key, or None for all."""

_Info = TypeVar("_Info", bound=Any)

_HIGHEST_INT32 = 2**31 - 1
_HIGHEST_INT64 = 2**63 - 1
_HIGHEST_BURST = 2**32 - 1  # BMv2's


class Messages:
    """The messages of one P4Info. A wrong name or value raises EntryError.

    `read` goes the other way.
    """

    multicast_group = staticmethod(replication.multicast_group)
    clone_session = staticmethod(replication.clone_session)

    def __init__(self, info: p4i.P4Info) -> None:
        self._constants = {
            f"{name}.{member.name}": int.from_bytes(member.value)
            for name, enum in info.type_info.serializable_enums.items()
            for member in enum.members
        }
        self._actions = {one.preamble.id: Action(one, self._constants) for one in info.actions}
        tables = {
            one.preamble.id: Table(one, self._actions, self._constants) for one in info.tables
        }
        self._profiles = {one.preamble.id: Profile(one, tables) for one in info.action_profiles}
        self._headers = {
            one.preamble.name: Fields(
                f"the {one.preamble.name} header", "field", one.metadata, self._constants
            )
            for one in info.controller_packet_metadata
        }
        self.read = Readings(info, tables, self._headers.get("packet_in"))
        self.tables_by_id = tables
        self.tables = Names("the program", "table", ((one.name, one) for one in tables.values()))
        profiles = ((one.name, one) for one in self._profiles.values())
        self.profiles = Names("the program", "action profile", profiles)
        self.counters: Names[p4i.Counter | p4i.DirectCounter]
        self.counters = _named("counter", [*info.counters, *info.direct_counters])
        self.meters: Names[p4i.Meter | p4i.DirectMeter]
        self.meters = _named("meter", [*info.meters, *info.direct_meters])
        self.value_sets = _named("value set", info.value_sets)
        self.digests = _named("digest", info.digests)
        self.digest_names = tuple(self.digests)

    def table_entry(
        self,
        table: str,
        match: Matches,
        action: str | None = None,
        arguments: Arguments = (),
        *,
        priority: int = 0,
        member: int | None = None,
        group: int | None = None,
        idle_timeout: float = 0.0,
    ) -> p4r.Entity:
        """An entry of a table. The higher priority wins, and the timeout is in seconds."""
        found = self.tables[table]
        target = found.target(action, arguments, member, group)
        entry = found.keyed(match, priority)
        if target is not None:
            entry.action.CopyFrom(target)
        entry.idle_timeout_ns = found.idle_timeout(idle_timeout)
        return p4r.Entity(table_entry=entry)

    def default_entry(
        self, table: str, action: str | None = None, arguments: Arguments = ()
    ) -> p4r.Entity:
        """A table's default entry, which is only ever modified. No action resets it."""
        return p4r.Entity(table_entry=self.tables[table].default(action, arguments))

    def all_entries(self, table: str) -> p4r.Entity:
        """The request that reads a table."""
        return p4r.Entity(table_entry=p4r.TableEntry(table_id=self.tables[table].id))

    def profile(self, name: str) -> Profile:
        """An action profile, by its own name or by that of a table that has it."""
        if name in self.profiles or name not in self.tables:
            return self.profiles[name]
        table = self.tables[name]
        if not table.info.implementation_id:
            raise EntryError(f"{table.subject} has no action profile")
        return self._profiles[table.info.implementation_id]

    def member(
        self, profile: str, member: int | None, action: str | None = None, arguments: Arguments = ()
    ) -> p4r.Entity:
        """A member of an action profile. None reads them all."""
        found = self.profile(profile)
        message = p4r.ActionProfileMember(action_profile_id=found.id)
        if member is not None:
            message.member_id = checked_id("member", member)
        if action is not None:
            message.action.CopyFrom(found.actions[action].encode(arguments))
        return p4r.Entity(action_profile_member=message)

    def group(
        self, profile: str, group: int | None, members: Iterable[int] | Mapping[int, int] = ()
    ) -> p4r.Entity:
        """A group of an action selector, with its members or their weights. None reads them all."""
        found = self.profile(profile)
        if not found.info.with_selector:
            raise EntryError(f"{found.subject} has no selector, so it has no groups")
        message = p4r.ActionProfileGroup(action_profile_id=found.id)
        if group is not None:
            message.group_id = checked_id("group", group)
        for member in members:
            given = members[member] if isinstance(members, Mapping) else 1
            weight = bounded("a member's weight", given, 1, _HIGHEST_INT32)
            message.members.add(member_id=checked_id("member", member), weight=weight)
        return p4r.Entity(action_profile_group=message)

    def counter(
        self, name: str, cell: Cell = None, count: Count | None = None, *, priority: int = 0
    ) -> p4r.Entity:
        """A cell of a counter, which is only ever modified. A direct one goes by its table too."""
        info = self._resource(self.counters, name)
        data = None
        if count is not None:
            packets, octets = (bounded("a count", one, 0, _HIGHEST_INT64) for one in count)
            data = p4r.CounterData(packet_count=packets, byte_count=octets)
        if isinstance(info, p4i.DirectCounter):
            direct = p4r.DirectCounterEntry(table_entry=self._key(info, cell, priority), data=data)
            return p4r.Entity(direct_counter_entry=direct)
        entry = p4r.CounterEntry(counter_id=info.preamble.id, index=_index(info, cell), data=data)
        return p4r.Entity(counter_entry=entry)

    def meter(
        self, name: str, cell: Cell = None, rates: Rates | None = None, *, priority: int = 0
    ) -> p4r.Entity:
        """A cell of a meter, which is only ever modified. Without rates, all packets are green."""
        info = self._resource(self.meters, name)
        with about(f"the meter {info.preamble.name}"):
            config = None if rates is None else _meter_config(rates)
        if isinstance(info, p4i.DirectMeter):
            key = self._key(info, cell, priority)
            direct = p4r.DirectMeterEntry(table_entry=key, config=config)
            return p4r.Entity(direct_meter_entry=direct)
        entry = p4r.MeterEntry(meter_id=info.preamble.id, index=_index(info, cell), config=config)
        return p4r.Entity(meter_entry=entry)

    def value_set(self, name: str, members: Iterable[Match | Matches] = ()) -> p4r.Entity:
        """All the members of a value set, which is only ever modified.

        Each is a match if the set has one field, and else a key of them.
        """
        info = self.value_sets[name]
        key = KeyFields(f"the value set {info.preamble.name}", info.match, self._constants)
        entry = p4r.ValueSetEntry(value_set_id=info.preamble.id)
        for member in members:
            is_bare = len(key.fields) == 1 and not isinstance(member, Mapping | list)
            matches: Any = [member] if is_bare else member
            entry.members.add(match=key.encode(matches))
        if len(entry.members) > info.size:
            raise EntryError(f"{key.owner} has room for only {info.size:,}")
        return p4r.Entity(value_set_entry=entry)

    def digest(
        self,
        name: str,
        *,
        max_list_size: int = 1,
        max_timeout: float = 0.0,
        ack_timeout: float = 0.0,
    ) -> p4r.Entity:
        """The configuration without which a switch sends no digest of a kind, in seconds."""
        config = p4r.DigestEntry.Config(
            max_list_size=bounded("max_list_size", max_list_size, 0, _HIGHEST_INT32),
            max_timeout_ns=nanoseconds("max_timeout", max_timeout),
            ack_timeout_ns=nanoseconds("ack_timeout", ack_timeout),
        )
        entry = p4r.DigestEntry(digest_id=self.digests[name].preamble.id, config=config)
        return p4r.Entity(digest_entry=entry)

    def packet_out(self, frame: bytes, header: Arguments = ()) -> p4r.PacketOut:
        """A packet-out. Fields of its header that are not given are zero."""
        packet = p4r.PacketOut(payload=frame)
        if "packet_out" in self._headers:
            for field, number in self._headers["packet_out"].numbers(header, absent=0):
                packet.metadata.add(metadata_id=field, value=to_bytestring(number))
        elif header:
            raise EntryError('the program has no header with @controller_header("packet_out")')
        return packet

    def _resource(self, names: Names[_Info], name: str) -> _Info:
        """A counter or a meter, by its own name or by that of the table that it is direct in."""
        if name not in names and name in self.tables:
            attached = self.tables[name].info.direct_resource_ids
            name = next((one for one in names if names[one].preamble.id in attached), name)
        return names[name]

    def _key(
        self, info: p4i.DirectCounter | p4i.DirectMeter, cell: Cell, priority: int
    ) -> p4r.TableEntry:
        table = self.tables_by_id[info.direct_table_id]
        if cell is None:
            return p4r.TableEntry(table_id=table.id)
        if isinstance(cell, int):
            raise EntryError(f"{info.preamble.name} is direct, so it takes a key of {table.name}")
        return table.keyed(cell, priority)


@functools.lru_cache(maxsize=32)
def messages_of(p4info: bytes) -> Messages:
    """The messages of an encoded P4Info, which all switches with that program share."""
    return Messages(p4i.P4Info.FromString(p4info))


def update(kind: p4r.Update.Type.ValueType, entity: p4r.Entity) -> wire.EncodedUpdate:
    """The insert, modify or delete of an entity, as a transport takes it."""
    return wire.encode_update(p4r.Update(type=kind, entity=entity))


def _named(kind: str, things: Iterable[_Info]) -> Names[_Info]:
    return Names("the program", kind, ((thing.preamble.name, thing) for thing in things))


def _index(info: p4i.Counter | p4i.Meter, cell: Cell) -> p4r.Index | None:
    if cell is None:
        return None
    return p4r.Index(index=bounded(f"an index of {info.preamble.name}", cell, 0, info.size - 1))


def _meter_config(rates: Rates) -> p4r.MeterConfig:
    cir, cburst, pir, pburst = rates
    config = p4r.MeterConfig(
        cir=bounded("the committed rate", cir, 0, _HIGHEST_INT64),
        cburst=bounded("the committed burst", cburst, 0, _HIGHEST_BURST),
        pir=bounded("the peak rate", pir, 0, _HIGHEST_INT64),
        pburst=bounded("the peak burst", pburst, 0, _HIGHEST_BURST),
    )
    if pir < cir:
        raise EntryError(f"the peak rate, {pir:,}, is below the committed rate, {cir:,}")
    return config
