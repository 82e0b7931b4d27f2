"""Sends each entity of a request to the table or array that it names."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from finsy.proto import p4i, p4r
from google.protobuf.message import DecodeError

from softswitch.native.memory import Bytes
from softswitch.p4runtime import bulk_writes
from softswitch.p4runtime.arrays import Counters, Meters
from softswitch.p4runtime.replication import Replication
from softswitch.p4runtime.schemas import schemas_of
from softswitch.p4runtime.status import RequestError, invalid, target_failure, unimplemented
from softswitch.p4runtime.table_entries import TableEntries
from softswitch.p4runtime.wire import Cursor
from softswitch.program import DataPlane

_Object = TypeVar("_Object")

# No supported program has any of these, so reading them all is valid and finds nothing.
_ALWAYS_EMPTY = ("action_profile_member", "action_profile_group", "digest_entry")
_NOT_UPDATES = "the batch is not a list of updates"


class Entities:
    """Everything in a data plane that P4Info describes."""

    def __init__(self, info: p4i.P4Info, plane: DataPlane) -> None:
        """Raises LookupError or ValueError if `info` belongs to another program."""
        schemas = schemas_of(info, plane.description)
        self._tables = {
            table_id: TableEntries(schema, plane.table(schema.form.number))
            for table_id, schema in schemas.tables.items()
        }
        self._formats = schemas.formats
        self._plane = plane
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

    def _write(self, kind: int, entity: p4r.Entity) -> None:
        match entity.WhichOneof("entity"):
            case "table_entry":
                _one(self._tables, entity.table_entry.table_id).write(kind, entity.table_entry)
            case "direct_counter_entry":
                message = entity.direct_counter_entry
                _one(self._tables, message.table_entry.table_id).write_counter(kind, message)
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
            case "counter_entry":
                for counters in _one_or_all(self._counters, entity.counter_entry.counter_id):
                    counters.read(entity.counter_entry, response)
            case "meter_entry":
                for meters in _one_or_all(self._meters, entity.meter_entry.meter_id):
                    meters.read(entity.meter_entry, response)
            case "packet_replication_engine_entry":
                self._replication.read(entity.packet_replication_engine_entry, response)
            case other if other not in _ALWAYS_EMPTY:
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
    if kind.startswith(("action_profile", "direct_meter", "digest")):
        return invalid(f"the program has nothing that a {kind} could refer to")
    return unimplemented(f"{kind} is not supported")
