"""A switch that is only its tables, in memory, behind the transport that a controller expects."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from finsy.proto import p4r, rpc_code

from splitway.p4runtime.codec import Codec, shared_codec
from splitway.p4runtime.entries import (
    CLONE_SESSIONS,
    DEFAULT_KEY,
    Action,
    Change,
    Key,
    Operation,
    Tables,
)
from splitway.p4runtime.transport import (
    NotificationHandler,
    PacketHandler,
    Role,
    SwitchUnavailableError,
    refusal,
)
from splitway.p4runtime.wire import EncodedUpdate, write_request
from splitway.pipeline.counters import CounterName

_NO_ACTION = Action("")


class SwitchCopy:
    """Takes P4Runtime as a switch would, and forwards nothing. It starts blank.

    The embedded switch would do too, but it compiles its program and keeps that in a file.
    `on_frame` gets each packet-out's port and frame. Only `receive` moves a counter.
    """

    waiting_packets = 0

    def __init__(self, is_answering: bool = True) -> None:
        self.role = Role.PRIMARY if is_answering else Role.ABSENT
        self.pipeline: p4r.ForwardingPipelineConfig | None = None
        self.tables: Tables = {}
        self.has_loaded = False
        self.on_frame: Callable[[int, bytes], None] = lambda _port, _frame: None
        self.on_notification: NotificationHandler = lambda _message: None
        self._on_packet: PacketHandler = lambda _packet: None
        self._received: Counter[int] = Counter()
        self._codec: Codec

    def restore(self, pipeline: p4r.ForwardingPipelineConfig, tables: Tables) -> None:
        """Run a pipeline with these entries, beside its own default ones."""
        self.pipeline = pipeline
        self._codec = shared_codec(pipeline.p4info)
        self.tables = blank_tables(pipeline)
        for name, entries in self.tables.items():
            entries.update(tables.get(name, {}))

    def receive(self, port: int, frame: bytes) -> None:
        """Count a frame that has come in, and hand it to the controller."""
        if not self.pipeline:
            return
        self._received[port] += 1
        packet = p4r.PacketIn(payload=frame)
        for name, field_id in self._header_fields("packet_in").items():
            value = port if name == "ingress_port" else 0
            packet.metadata.add(metadata_id=field_id, value=value.to_bytes(2))
        self._on_packet(packet)

    async def connect(self, on_packet: PacketHandler) -> None:
        """Take the handler of packet-ins."""
        if self.role is Role.ABSENT:
            raise SwitchUnavailableError("it is down")
        self._on_packet = on_packet

    async def load(self, *configs: p4r.ForwardingPipelineConfig) -> p4r.ForwardingPipelineConfig:
        """Load the first pipeline, unless the switch has the cookie of any. Return what it runs."""
        running = await self.runs(*configs)
        if running:
            return running
        self.restore(configs[0], {})
        self.has_loaded = True
        return configs[0]

    async def runs(
        self, *configs: p4r.ForwardingPipelineConfig
    ) -> p4r.ForwardingPipelineConfig | None:
        """Which of these pipelines the switch has the cookie of, if any."""
        cookie = self.pipeline.cookie if self.pipeline else None
        return next((config for config in configs if config.cookie == cookie), None)

    async def running_pipeline(self) -> p4r.ForwardingPipelineConfig | None:
        """Whatever the switch runs, or None if it is blank."""
        return self.pipeline

    async def write(self, updates: Sequence[EncodedUpdate]) -> list[str | None]:
        """Apply one batch. For each update, return why it was refused, or None."""
        return [self._apply(update) for update in write_request(updates).updates]

    async def read(self, requests: Sequence[p4r.Entity]) -> p4r.ReadResponse:
        """Return the entities that the requests select."""
        response = p4r.ReadResponse()
        for request in requests:
            if request.HasField("counter_entry"):
                cell = response.entities.add(counter_entry=request.counter_entry).counter_entry
                is_received = self._codec.names[cell.counter_id] == CounterName.RECEIVED
                cell.data.packet_count = self._received[cell.index.index] if is_received else 0
            elif request.HasField("direct_counter_entry"):
                if request.direct_counter_entry.table_entry.match:
                    response.entities.append(request)
                    response.entities[-1].direct_counter_entry.data.SetInParent()
            else:
                updates = write_request(self._codec.encode_changes(self._selected(request))).updates
                response.entities.extend(update.entity for update in updates)
        return response

    def send_packet(self, packet: p4r.PacketOut) -> bool:
        """Pass a packet-out to `on_frame`."""
        if self.role is Role.ABSENT or not self.pipeline:
            return False
        values = {field.metadata_id: int.from_bytes(field.value) for field in packet.metadata}
        self.on_frame(values[self._header_fields("packet_out")["egress_port"]], packet.payload)
        return True

    def acknowledge(self, ack: p4r.DigestListAck) -> None:
        """There are no digests."""

    async def close(self) -> None:
        """There is no connection."""

    def _header_fields(self, name: str) -> dict[str, int]:
        assert self.pipeline
        headers = self.pipeline.p4info.controller_packet_metadata
        header = next(header for header in headers if header.preamble.name == name)
        return {field.name: field.id for field in header.metadata}

    def _selected(self, request: p4r.Entity) -> Iterator[Change]:
        """The entries that a read asks for, each as the change that would set it."""
        codec = self._codec
        wanted = request.table_entry
        if request.HasField("meter_entry"):
            names = list(codec.meter_ids)
        elif request.HasField("packet_replication_engine_entry"):
            names = [CLONE_SESSIONS]
        elif wanted.table_id:
            names = [codec.tables_by_id[wanted.table_id].name]
        else:
            names = list(codec.tables)
        for name in names:
            for key, action in self.tables[name].items():
                if (key == DEFAULT_KEY) == wanted.is_default_action:
                    yield Change(Operation.MODIFY, name, key, action)

    def _apply(self, update: p4r.Update) -> str | None:
        name, key, action = self._decoded(update)
        entries = self.tables[name]
        if update.entity.HasField("meter_entry"):  # a cell always exists, and may be reset
            if update.entity.meter_entry.HasField("config"):
                entries[key] = action
            else:
                entries.pop(key, None)
            return None
        if update.type == p4r.Update.INSERT and key in entries:
            return refusal(rpc_code.ALREADY_EXISTS, "the entry exists")
        if update.type != p4r.Update.INSERT and key not in entries:
            return refusal(rpc_code.NOT_FOUND, "there is no such entry")
        if update.type == p4r.Update.DELETE:
            del entries[key]
        else:
            entries[key] = action
        return None

    def _decoded(self, update: p4r.Update) -> tuple[str, Key, Action]:
        codec = self._codec
        entity = update.entity
        if entity.HasField("meter_entry"):
            return codec.decode_meter(entity.meter_entry)
        if entity.HasField("packet_replication_engine_entry"):
            return codec.decode_session(entity.packet_replication_engine_entry.clone_session_entry)
        if update.type == p4r.Update.DELETE:
            table = codec.tables_by_id[entity.table_entry.table_id]
            return table.name, table.decode(entity.table_entry), _NO_ACTION
        return codec.decode_entry(entity.table_entry)


def blank_tables(pipeline: p4r.ForwardingPipelineConfig) -> Tables:
    """What a switch holds when it has just loaded a pipeline: the defaults that can be set."""
    info = pipeline.p4info
    codec = shared_codec(info)
    names = {action.preamble.id: action.preamble.alias for action in info.actions}
    tables: Tables = {name: {} for name in codec.sizes}
    for table in info.tables:
        if codec.tables[table.preamble.alias].has_settable_default:
            default = table.initial_default_action
            arguments = tuple(int.from_bytes(argument.value) for argument in default.arguments)
            tables[table.preamble.alias][DEFAULT_KEY] = Action(names[default.action_id], arguments)
    return tables
