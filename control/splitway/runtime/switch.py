"""One switch, in terms of plain entries and counts."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from finsy.proto import p4r

from splitway.runtime.codec import Codec
from splitway.runtime.entries import DEFAULT_KEY, Change, Count, Key, Tables
from splitway.runtime.transport import Transport

_BATCH_SIZE = 2048

PacketReceiver = Callable[[bytes, Mapping[str, int]], None]
"""Takes a packet-in's frame and header fields."""


class Switch:
    """Reads and writes through a transport. Every coroutine may raise SwitchUnavailableError."""

    def __init__(self, name: str, transport: Transport, config: p4r.ForwardingPipelineConfig):
        self.name = name
        self.codec = Codec(config.p4info)
        self.on_packet: PacketReceiver = lambda _frame, _header: None
        self._transport = transport
        self._config = config

    async def open(self) -> None:
        """Connect. A switch that already runs the pipeline keeps its entries."""
        await self._transport.open(self._config, self._receive)

    async def close(self) -> None:
        """Disconnect."""
        await self._transport.close()

    async def read_tables(self) -> Tables:
        """Every entry, and the default entries that can be set."""
        requests = [p4r.Entity(table_entry=p4r.TableEntry())]
        for table in self.codec.tables.values():
            if table.has_settable_default:
                requests.append(p4r.Entity())
                table.encode(DEFAULT_KEY, requests[-1].table_entry)
        tables: Tables = {name: {} for name in self.codec.tables}
        for entity in await self._transport.read(requests):
            name, key, action = self.codec.decode_entry(entity.table_entry)
            tables[name][key] = action
        return tables

    async def write(self, changes: Sequence[Change]) -> list[str | None]:
        """Make changes that do not depend on each other. Return why each was refused, or None."""
        outcomes = []
        for start in range(0, len(changes), _BATCH_SIZE):
            batch = changes[start : start + _BATCH_SIZE]
            outcomes += await self._transport.write([self.codec.encode_change(c) for c in batch])
        return outcomes

    async def read_counters(self, name: str, indices: Iterable[int]) -> dict[int, Count]:
        """Some cells of a counter array."""
        counter_id = self.codec.counter_ids[name]
        requests = [
            p4r.Entity(
                counter_entry=p4r.CounterEntry(counter_id=counter_id, index=p4r.Index(index=each))
            )
            for each in indices
        ]
        entries = (entity.counter_entry for entity in await self._transport.read(requests))
        return {e.index.index: Count(e.data.packet_count, e.data.byte_count) for e in entries}

    async def read_direct_counters(self, name: str) -> dict[Key, Count]:
        """The counter of every entry of a table."""
        table = self.codec.tables[name]
        request = p4r.Entity()
        request.direct_counter_entry.table_entry.table_id = table.id
        counts = {}
        for entity in await self._transport.read([request]):
            entry = entity.direct_counter_entry
            data = entry.data
            counts[table.decode(entry.table_entry)] = Count(data.packet_count, data.byte_count)
        return counts

    async def send_packet(self, frame: bytes, header: Mapping[str, int]) -> None:
        """Send a packet-out."""
        await self._transport.send_packet(self.codec.encode_packet(frame, header))

    def _receive(self, packet: p4r.PacketIn) -> None:
        self.on_packet(packet.payload, self.codec.decode_packet(packet))
