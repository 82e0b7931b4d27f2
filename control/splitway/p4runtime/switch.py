"""One switch, in terms of plain entries and counts."""

import asyncio
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from finsy.proto import p4r

from splitway.p4runtime.codec import shared_codec
from splitway.p4runtime.counter_columns import columns_of
from splitway.p4runtime.entries import Action, Change, Count, Tables
from splitway.p4runtime.transport import Role, SwitchUnavailableError, Transport

_BATCH_SIZE = 2048

PacketReceiver = Callable[[bytes, Mapping[str, int]], None]
"""Takes a packet-in's frame and header fields."""


class Switch:
    """The client of one switch: its tables, counters and packet I/O, over a transport.

    Every coroutine may raise SwitchUnavailableError.
    `pipeline` is the one that it runs: the first of `pipelines`, unless `open` has found another.
    `messages` counts what crosses the transport by kind; a request and its answer are two.
    """

    def __init__(self, name: str, transport: Transport, *pipelines: p4r.ForwardingPipelineConfig):
        self.name = name
        self.pipeline = pipelines[0]
        self.codec = shared_codec(self.pipeline.p4info)
        self.on_packet: PacketReceiver = lambda _frame, _header: None
        self.messages: Counter[str] = Counter()
        self._transport = transport
        self._pipelines = pipelines

    @property
    def role(self) -> Role:
        """What this controller is to the switch."""
        return self._transport.role

    @property
    def packets_gone(self) -> int:
        """How many of the packet-outs so far no longer wait in the controller."""
        return self.messages["packet_out"] - self._transport.waiting_packets

    async def open(self) -> None:
        """Connect as the primary. A switch that runs any of the pipelines keeps its entries."""
        await self._transport.connect(self._receive)
        if self.role is not Role.PRIMARY:
            raise SwitchUnavailableError("another controller is the primary")
        running = await self._transport.load(*self._pipelines)
        if running is not self.pipeline:
            self.pipeline = running
            self.codec = shared_codec(running.p4info)

    async def close(self) -> None:
        """Disconnect."""
        await self._transport.close()

    async def read_tables(self) -> Tables:
        """Every entry, the default entries that can be set, the meters and the clone sessions."""
        # An empty message is a wildcard.
        sessions = p4r.PacketReplicationEngineEntry(clone_session_entry=p4r.CloneSessionEntry())
        requests = [
            p4r.Entity(table_entry=p4r.TableEntry()),
            p4r.Entity(meter_entry=p4r.MeterEntry()),
            p4r.Entity(packet_replication_engine_entry=sessions),
        ]
        for name, table in self.codec.tables.items():
            if table.has_settable_default:
                requests.append(self._default_request(name))
        tables: Tables = {name: {} for name in self.codec.sizes}
        for count, entity in enumerate(await self._read(requests), start=1):
            if count % _BATCH_SIZE == 0:
                await asyncio.sleep(0)  # or a large table would keep the probes waiting
            if entity.HasField("table_entry"):
                name, key, action = self.codec.decode_entry(entity.table_entry)
            elif entity.meter_entry.HasField("config"):
                name, key, action = self.codec.decode_meter(entity.meter_entry)
            elif entity.HasField("packet_replication_engine_entry"):
                session = entity.packet_replication_engine_entry.clone_session_entry
                name, key, action = self.codec.decode_session(session)
            else:
                continue
            tables[name][key] = action
        return tables

    async def read_entries(self, names: Iterable[str]) -> Tables:
        """The entries of some tables, without their defaults."""
        tables: Tables = {name: {} for name in names}
        entries = (p4r.TableEntry(table_id=self.codec.tables[name].id) for name in tables)
        for entity in await self._read([p4r.Entity(table_entry=entry) for entry in entries]):
            name, key, action = self.codec.decode_entry(entity.table_entry)
            tables[name][key] = action
        return tables

    async def read_default(self, table: str) -> Action:
        """A table's default action."""
        (entity,) = await self._read([self._default_request(table)])
        _, _, action = self.codec.decode_entry(entity.table_entry)
        return action

    async def write(self, changes: Sequence[Change]) -> list[str | None]:
        """Make changes that do not depend on each other. Return why each was refused, or None."""
        outcomes = []
        for start in range(0, len(changes), _BATCH_SIZE):
            batch = changes[start : start + _BATCH_SIZE]
            self.messages["write"] += 2
            outcomes += await self._transport.write(self.codec.encode_changes(batch))
        return outcomes

    async def read_counts(
        self, cells: Mapping[str, Iterable[Any]], tables: Iterable[str]
    ) -> dict[str, dict[Any, Count]]:
        """Read, in one request, some `cells` and all the direct counters of some `tables`.

        A cell is an index of a counter array, or the key of an entry that its table must hold.
        """
        counts: dict[str, dict[Any, Count]] = {name: {} for name in (*cells, *tables)}
        requests: list[p4r.Entity] = []
        for name in counts:
            if name in cells:
                requests += (self._cell_request(name, index) for index in cells[name])
            else:
                request = p4r.Entity()
                request.direct_counter_entry.table_entry.table_id = self.codec.tables[name].id
                requests.append(request)
        columns = columns_of(await self._response(requests))
        keys = map(self.codec.decoded_keys.__getitem__, columns.keys)
        for (name, key), count in zip(keys, columns.counts, strict=True):
            counts[name][key] = count
        for cell in columns.cells:
            count = Count(cell.data.packet_count, cell.data.byte_count)
            counts[self.codec.names[cell.counter_id]][cell.index.index] = count
        return counts

    def send_packet(self, frame: bytes, header: Mapping[str, int]) -> bool:
        """Send a packet-out, and return whether it is on its way."""
        self.messages["packet_out"] += 1
        return self._transport.send_packet(self.codec.encode_packet(frame, header))

    def _default_request(self, table: str) -> p4r.Entity:
        default = p4r.TableEntry(table_id=self.codec.tables[table].id, is_default_action=True)
        return p4r.Entity(table_entry=default)

    def _cell_request(self, counter: str, cell: Any) -> p4r.Entity:
        request = p4r.Entity()
        if counter in self.codec.tables:
            entry = request.direct_counter_entry.table_entry
            entry.MergeFromString(self.codec.tables[counter].encode(cell))
        else:
            request.counter_entry.counter_id = self.codec.counter_ids[counter]
            request.counter_entry.index.index = cell
        return request

    async def _read(self, requests: Sequence[p4r.Entity]) -> Sequence[p4r.Entity]:
        return (await self._response(requests)).entities

    async def _response(self, requests: Sequence[p4r.Entity]) -> p4r.ReadResponse:
        self.messages["read"] += 2
        return await self._transport.read(requests)

    def _receive(self, packet: p4r.PacketIn) -> None:
        self.messages["packet_in"] += 1
        self.on_packet(packet.payload, self.codec.decode_packet(packet))
