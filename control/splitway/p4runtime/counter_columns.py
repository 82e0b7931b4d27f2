"""Decodes the counters in a read's answer, without a Python object for each protobuf message."""

from collections.abc import Callable
from typing import Any, NamedTuple

from finsy.proto import p4r
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from splitway.p4runtime.entries import Count

_Field = descriptor_pb2.FieldDescriptorProto
_COUNTS_KEPT = 65536


class Columns(NamedTuple):
    """An answer's direct counters, as encoded keys and their counts, and its indexed counters."""

    keys: list[bytes]
    counts: list[Count]
    cells: list[p4r.CounterEntry]


def columns_of(response: p4r.ReadResponse) -> Columns:
    """Decode an answer. A balancer's round is mostly this."""
    merged = _parse_merged(response.SerializeToString()).entities
    keys = merged.direct_counter_entry.table_entry[:]
    data = merged.direct_counter_entry.data[:]
    if len(data) != len(keys):  # a switch may leave out the data of a counter that is 0
        direct = (entity.direct_counter_entry for entity in response.entities)
        data = [each.data.SerializeToString() for each in direct if each.HasField("table_entry")]
    cells = list(map(p4r.CounterEntry.FromString, merged.counter_entry))
    return Columns(keys, list(map(_counts.__getitem__, data)), cells)


class _Counts(dict[bytes, Count]):
    """Decoded counts. Most counters stand still from one reading to the next."""

    def __missing__(self, encoded: bytes) -> Count:
        if len(self) >= _COUNTS_KEPT:
            self.clear()
        data = p4r.CounterData.FromString(encoded)
        count = tuple.__new__(Count, (data.packet_count, data.byte_count))
        self[encoded] = count
        return count


def _merging_parser() -> Callable[[bytes], Any]:
    """A parser that takes a `ReadResponse` for one entity, with a list of each part, still encoded.

    Where protobuf meets a single message again, it merges the two, and joins their repeated fields.
    """
    file = descriptor_pb2.FileDescriptorProto(name="counter_columns.proto", syntax="proto3")
    messages: list[tuple[Any, dict[str, str | None]]] = [
        (p4r.ReadResponse, {"entities": "Entity"}),
        (p4r.Entity, {"direct_counter_entry": "DirectCounterEntry", "counter_entry": None}),
        (p4r.DirectCounterEntry, {"table_entry": None, "data": None}),
    ]
    for original, fields in messages:
        message = file.message_type.add(name=original.DESCRIPTOR.name)
        for name, type_name in fields.items():
            message.field.add(
                name=name,
                number=original.DESCRIPTOR.fields_by_name[name].number,
                label=_Field.LABEL_OPTIONAL if type_name else _Field.LABEL_REPEATED,
                type=_Field.TYPE_MESSAGE if type_name else _Field.TYPE_BYTES,
                type_name=type_name,
            )
    pool: Any = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("ReadResponse")).FromString


_counts = _Counts()
_parse_merged = _merging_parser()
