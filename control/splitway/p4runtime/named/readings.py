"""Gives names to what a switch returns or sends."""

from collections.abc import Mapping, Sequence

from finsy.proto import p4d, p4i, p4r

from splitway.p4runtime.entries import Count
from splitway.p4runtime.named.fields import Fields
from splitway.p4runtime.named.records import Digest, TableEntry
from splitway.p4runtime.named.tables import Table


class Readings:
    """Reads the messages of one P4Info. `tables` go by id, and `header` is that of a packet-in."""

    def __init__(
        self,
        info: p4i.P4Info,
        tables: Mapping[int, Table],
        header: Fields[p4i.ControllerPacketMetadata.Metadata] | None,
    ) -> None:
        self._tables = tables
        self._header = header
        self._structs = info.type_info.structs
        self._digests = {one.preamble.id: one for one in info.digests}

    def packet_in(self, packet: p4r.PacketIn) -> dict[str, int]:
        """The header of a packet-in."""
        names = self._header.names_by_id if self._header else {}
        return {names[one.metadata_id]: int.from_bytes(one.value) for one in packet.metadata}

    def entry(self, entry: p4r.TableEntry) -> TableEntry:
        """An entry that a switch returned, or that it reported as idle."""
        return self._tables[entry.table_id].decode(entry)

    def counter(self, entity: p4r.Entity) -> tuple[int | TableEntry, Count]:
        """The index or the entry of a counter's cell, and its count."""
        is_direct = entity.HasField("direct_counter_entry")
        data = (entity.direct_counter_entry if is_direct else entity.counter_entry).data
        count = Count(data.packet_count, data.byte_count)
        if is_direct:
            return self.entry(entity.direct_counter_entry.table_entry), count
        return entity.counter_entry.index.index, count

    def digest(self, digests: p4r.DigestList) -> Digest:
        """A list of digests. Fields without a name in the program are numbered from `0`."""
        info = self._digests[digests.digest_id]
        struct = self._structs.get(info.type_spec.struct.name)
        names = [member.name for member in struct.members] if struct else []
        return Digest(info.preamble.name, [_digest_fields(one, names) for one in digests.data])


def _digest_fields(data: p4d.P4Data, names: Sequence[str]) -> dict[str, int]:
    members = data.struct.members or data.tuple.members or [data]
    numbers = [int.from_bytes(member.bitstring) or int(member.bool) for member in members]
    return dict(zip(names or map(str, range(len(numbers))), numbers, strict=True))
