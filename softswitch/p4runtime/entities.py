"""Sends each entity of a request to the table or array that it names."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

from finsy.proto import p4i, p4r
from google.protobuf.message import DecodeError

from softswitch.native.memory import Bytes
from softswitch.p4runtime import bulk_writes
from softswitch.p4runtime.arrays import Counters, Meters
from softswitch.p4runtime.digests import Digests
from softswitch.p4runtime.idle_timeouts import Sweeper
from softswitch.p4runtime.profiles import ProfileEntries
from softswitch.p4runtime.replication import Replication
from softswitch.p4runtime.schemas import TableSchema, schemas_of
from softswitch.p4runtime.status import RequestError, invalid, target_failure, unimplemented
from softswitch.p4runtime.table_entries import TableEntries
from softswitch.p4runtime.wire import Cursor
from softswitch.program import DataPlane

_Object = TypeVar("_Object")

# In seconds. A digest is wanted at once, while BMv2 too reports an idle entry 0.1 s late.
_DIGEST_POLL = 0.001
_AGE_POLL = 0.1
_NOT_UPDATES = "the batch is not a list of updates"


class Entities:
    """Everything in a data plane that P4Info describes. `clock` gives microseconds.

    `poll_interval` is how often, in seconds, it needs a call of `take_notifications`, if ever.
    """

    def __init__(self, info: p4i.P4Info, plane: DataPlane, clock: Callable[[], int]) -> None:
        """Raises LookupError or ValueError if `info` belongs to another program."""
        schemas = schemas_of(info, plane.description)
        self._plane = plane
        self._clock = clock
        self._profiles = {
            profile.preamble.id: ProfileEntries(
                profile, schemas.tables[profile.table_ids[0]], plane.profiles[profile.preamble.name]
            )
            for profile in info.action_profiles
            if profile.table_ids  # p4c also lists one that no table uses
        }
        self._tables = {
            table_id: self._entries_of(schema) for table_id, schema in schemas.tables.items()
        }
        self._formats = schemas.formats
        # Any compiling is done now, while a controller expects to wait, and not in its first call.
        self._apply_ordinary = bulk_writes.COMPILED[bulk_writes.apply_ordinary]
        self._counters = {
            counter.preamble.id: Counters(counter, plane.counters[counter.preamble.name])
            for counter in info.counters
        }
        self._meters = {
            meter.preamble.id: Meters(meter, plane.meters[meter.preamble.name])
            for meter in info.meters
        }
        self._replication = Replication(plane)
        self._digests = Digests(info, plane, clock)
        self._sweeper = Sweeper(self._idle_entries, clock())
        has_timeout = any(spec.has_timeout for spec in plane.description.tables)
        self.poll_interval = _AGE_POLL if has_timeout else None
        if info.digests:
            self.poll_interval = _DIGEST_POLL

    def take_notifications(self) -> list[p4r.StreamMessageResponse]:
        """The digests and idle timeouts that are due."""
        now = self._clock()
        return [*self._digests.take_lists(now), *self._sweeper.take_notifications(now)]

    def acknowledge(self, ack: p4r.DigestListAck) -> None:
        """Let the digests of a list be sent again."""
        self._digests.acknowledge(ack)

    def write(self, updates: Iterable[p4r.Update]) -> list[RequestError | None]:
        """Try every update, whatever became of the others, and return each one's outcome."""
        outcomes: list[RequestError | None] = []
        for update in updates:
            try:
                self._write(update.type, update.entity)
                outcomes.append(None)
            except RequestError as error:
                outcomes.append(error)
        return outcomes

    def write_encoded(self, request: bytes) -> list[RequestError | None]:
        """`write`, but far quicker, for an encoded `WriteRequest` that has nothing but updates."""
        cursor = Cursor(octets=Bytes(len(request)))
        cursor.octets.write(0, request)
        tables = self._plane.memory.tables
        batch = bulk_writes.Batch(cursor=cursor, formats=self._formats, tables=tables)
        outcomes: list[RequestError | None] = []
        # Machine code does not know of metadata, which it would have to drop with its entry.
        while not any(table.metadata for table in self._tables.values()):
            outcomes += [None] * self._apply_ordinary(batch)
            if cursor.place == len(request):
                break
            if batch.rows_wanted:
                self._tables[batch.table_id].table.reserve(batch.rows_wanted)
            elif batch.end <= cursor.place:
                raise invalid(_NOT_UPDATES)
            else:
                outcomes += self.write(_updates_in(request[cursor.place : batch.end]))
                cursor.place = batch.end
        return outcomes + self.write(_updates_in(request[cursor.place :]))

    def read(self, entities: Iterable[p4r.Entity], skips_zeros: bool = False) -> p4r.ReadResponse:
        """Answer every request, or raise for the first that is wrong.

        `skips_zeros` goes beyond P4Runtime: a whole table gives only the counters that are not 0.
        """
        response = p4r.ReadResponse()
        for entity in entities:
            self._read(entity, response, skips_zeros)
        return response

    def _entries_of(self, schema: TableSchema) -> TableEntries:
        table = self._plane.table(schema.form.number)
        spec = table.spec
        profile = self._profiles[schema.info.implementation_id] if spec.profile else None
        meters = self._plane.meters[spec.meter] if spec.meter else None
        return TableEntries(schema, table, profile, meters, self._clock)

    def _idle_entries(self, now: int) -> Iterator[p4r.TableEntry]:
        for table in self._tables.values():
            yield from table.idle_entries(now)

    def _write(self, kind: int, entity: p4r.Entity) -> None:
        match entity.WhichOneof("entity"):
            case "table_entry":
                _one(self._tables, entity.table_entry.table_id).write(kind, entity.table_entry)
            case "direct_counter_entry":
                message = entity.direct_counter_entry
                _one(self._tables, message.table_entry.table_id).write_counter(kind, message)
            case "direct_meter_entry":
                meter = entity.direct_meter_entry
                _one(self._tables, meter.table_entry.table_id).write_meter(kind, meter)
            case "action_profile_member":
                member = entity.action_profile_member
                _one(self._profiles, member.action_profile_id).write_member(kind, member)
            case "action_profile_group":
                group = entity.action_profile_group
                _one(self._profiles, group.action_profile_id).write_group(kind, group)
            case "digest_entry":
                self._digests.write(kind, entity.digest_entry)
            case "counter_entry":
                counter = entity.counter_entry
                _one(self._counters, counter.counter_id).write(kind, counter)
            case "meter_entry":
                _one(self._meters, entity.meter_entry.meter_id).write(kind, entity.meter_entry)
            case "packet_replication_engine_entry":
                self._replication.write(kind, entity.packet_replication_engine_entry)
            case other:
                raise _refusal(other)

    def _read(self, entity: p4r.Entity, response: p4r.ReadResponse, skips_zeros: bool) -> None:
        match entity.WhichOneof("entity"):
            case "table_entry":
                for table in _one_or_all(self._tables, entity.table_entry.table_id):
                    table.read(entity.table_entry, response)
            case "direct_counter_entry":
                key = entity.direct_counter_entry.table_entry
                if entity.direct_counter_entry.HasField("table_entry") and not key.table_id:
                    raise unimplemented("direct counters are read one table at a time")
                _one(self._tables, key.table_id).read_counters(key, response, skips_zeros)
            case "direct_meter_entry":
                key = entity.direct_meter_entry.table_entry
                if entity.direct_meter_entry.HasField("table_entry") and not key.table_id:
                    raise unimplemented("direct meters are read one table at a time")
                _one(self._tables, key.table_id).read_meters(key, response)
            case "action_profile_member":
                member = entity.action_profile_member
                for profile in _one_or_all(self._profiles, member.action_profile_id):
                    profile.read_members(member, response)
            case "action_profile_group":
                group = entity.action_profile_group
                for profile in _one_or_all(self._profiles, group.action_profile_id):
                    profile.read_groups(group, response)
            case "digest_entry":
                self._digests.read(entity.digest_entry, response)
            case "extern_entry":
                raise target_failure("externs cannot be read")
            case "counter_entry":
                for counters in _one_or_all(self._counters, entity.counter_entry.counter_id):
                    counters.read(entity.counter_entry, response)
            case "meter_entry":
                for meters in _one_or_all(self._meters, entity.meter_entry.meter_id):
                    meters.read(entity.meter_entry, response)
            case "packet_replication_engine_entry":
                self._replication.read(entity.packet_replication_engine_entry, response)
            case other:
                raise _refusal(other)


def _updates_in(request: bytes) -> Iterable[p4r.Update]:
    try:
        return p4r.WriteRequest.FromString(request).updates
    except DecodeError:
        raise invalid(_NOT_UPDATES) from None


def _one(objects: Mapping[int, _Object], p4_id: int) -> _Object:
    if p4_id not in objects:
        raise invalid(f"P4Info has no object of this kind with the id {p4_id}")
    return objects[p4_id]


def _one_or_all(objects: Mapping[int, _Object], p4_id: int) -> Iterable[_Object]:
    return [_one(objects, p4_id)] if p4_id else objects.values()


def _refusal(kind: str | None) -> RequestError:
    if kind is None:
        return target_failure("the entity is empty")
    return unimplemented(f"{kind} is not supported")
