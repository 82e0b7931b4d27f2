"""The controller's session with one switch that runs a user's program."""

import hashlib
from collections import Counter
from collections.abc import Callable, Sequence

from finsy.proto import p4r

from splitway.errors import InputError
from splitway.model.programs import InitialWrite, SwitchProgram
from splitway.p4runtime.transport import (
    Role,
    SwitchUnavailableError,
    Transport,
    is_already_there,
)
from splitway.p4runtime.wire import EncodedUpdate

_BATCH_SIZE = 2048


class Session:
    """Gives a switch its program and initial entries, and carries P4Runtime to it afterwards.

    Every coroutine may raise SwitchUnavailableError. `on_message` gets the packet-ins, digests and
    idle-timeout notifications. `messages` counts by kind; a request and its answer are two.
    """

    def __init__(self, node: str, program: SwitchProgram, transport: Transport) -> None:
        self.node = node
        self.program = program
        self.pipeline = pipeline_config(program)
        self.messages: Counter[str] = Counter()
        self.written = 0
        self.on_message: Callable[[p4r.StreamMessageResponse], None] = lambda _message: None
        self._transport = transport
        self._is_open = False
        transport.on_notification = self._receive_notification

    @property
    def is_up(self) -> bool:
        """Whether the switch has been programmed, and has answered ever since."""
        return self._is_open and self._transport.role is Role.PRIMARY

    @property
    def why_down(self) -> str:
        """What has happened, if it is not up."""
        is_deposed = self._transport.role is Role.BACKUP
        return "another controller is the primary" if is_deposed else "the connection has closed"

    @property
    def waiting_packets(self) -> int:
        """The packet-outs that have not yet left for the switch."""
        return self._transport.waiting_packets

    async def open(self) -> None:
        """Connect and program the switch. Raises InputError if it refuses an initial entry.

        One that has this program and these initial entries already is not loaded again, and so
        keeps its state. It still gets the entries, as the last controller may have died among them.
        """
        self._is_open = False
        await self._transport.connect(self._receive_packet)
        if self._transport.role is not Role.PRIMARY:
            raise SwitchUnavailableError(self.why_down)
        running = await self._transport.runs(self.pipeline)
        if not running:
            await self._transport.load(self.pipeline)
        entries = self.program.entries
        refusals = await self.write([entry.update for entry in entries])
        for entry, refusal in zip(entries, refusals, strict=True):
            if refusal and not (running and is_already_there(refusal)):
                raise refused_entry(self.node, entry, refusal)
        self._is_open = True

    async def close(self) -> None:
        """Disconnect. The switch keeps forwarding."""
        self._is_open = False
        await self._transport.close()

    async def check(self) -> None:
        """Ask the switch for its cookie. Raises unless that is ours."""
        if not await self._transport.runs(self.pipeline):
            raise SwitchUnavailableError("it has lost its program")

    async def write(self, updates: Sequence[EncodedUpdate]) -> list[str | None]:
        """Make updates in their order. Return why each was refused, or None."""
        refusals = []
        for start in range(0, len(updates), _BATCH_SIZE):
            self.messages["write"] += 2
            refusals += await self._transport.write(updates[start : start + _BATCH_SIZE])
        self.written += refusals.count(None)
        return refusals

    async def read(self, request: p4r.Entity) -> Sequence[p4r.Entity]:
        """The entities that a request selects."""
        self.messages["read"] += 2
        response = await self._transport.read([request])
        return response.entities

    async def table_use(self) -> dict[str, tuple[int, int]]:
        """Each table's number of entries, and its size."""
        entities = await self.read(p4r.Entity(table_entry=p4r.TableEntry()))
        used = Counter(entity.table_entry.table_id for entity in entities)
        return {
            table.preamble.alias or table.preamble.name: (used[table.preamble.id], table.size or 1)
            for table in self.pipeline.p4info.tables
        }

    def send_packet(self, packet: p4r.PacketOut) -> None:
        """Send a packet-out."""
        self.messages["packet_out"] += 1
        self._transport.send_packet(packet)

    def acknowledge(self, digests: p4r.DigestList) -> None:
        """Let the switch report the same data again."""
        self.messages["digest_ack"] += 1
        ack = p4r.DigestListAck(digest_id=digests.digest_id, list_id=digests.list_id)
        self._transport.acknowledge(ack)

    def _receive_packet(self, packet: p4r.PacketIn) -> None:
        self.messages["packet_in"] += 1
        self.on_message(p4r.StreamMessageResponse(packet=packet))

    def _receive_notification(self, message: p4r.StreamMessageResponse) -> None:
        self.messages["digest" if message.HasField("digest") else "idle_timeout"] += 1
        self.on_message(message)


def refused_entry(node: str, entry: InitialWrite, refusal: str) -> InputError:
    """The error for an initial entry that a switch does not take."""
    return InputError(entry.place, f"switch {node} refused this entry: {refusal}")


def pipeline_config(switch: SwitchProgram) -> p4r.ForwardingPipelineConfig:
    """The program, with a cookie that covers the initial entries, so that an edit loads it anew."""
    program = switch.program
    config = p4r.ForwardingPipelineConfig(p4_device_config=program.bmv2_json)
    config.p4info.ParseFromString(program.p4info)
    digest = hashlib.sha256(program.bmv2_json + program.p4info)
    for entry in switch.entries:
        digest.update(entry.update)
    config.cookie.cookie = int.from_bytes(digest.digest()[:8])
    return config
