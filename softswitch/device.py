"""A switch without its ports: a data plane, and the P4Runtime view of it."""

import contextlib
import ctypes
import struct
import time
from collections.abc import Callable

from finsy.proto import p4i, p4r, rpc_code
from google.protobuf.empty_pb2 import Empty
from google.protobuf.message import DecodeError
from google.protobuf.unknown_fields import UnknownFieldSet

from softswitch.causes import Detail
from softswitch.errors import SwitchError
from softswitch.messages import Messages
from softswitch.native.memory import Bytes
from softswitch.p4runtime.dead_code import without_dead_code
from softswitch.p4runtime.entities import Entities
from softswitch.p4runtime.packets import PacketCodec
from softswitch.p4runtime.status import RequestError, invalid, target_failure, unimplemented
from softswitch.program import DataPlane, Program, Scratch, load_program
from softswitch.state import LONGEST_FRAME, Departure, Plane, Running
from softswitch.steps import Step

_DEVICE_DATA_FIELD = 3
_DEPARTURE = struct.Struct(f"{len(Departure.fields)}q")
_Code = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * 7)
_Set = p4r.SetForwardingPipelineConfigRequest
_Get = p4r.GetForwardingPipelineConfigRequest
_LEFT_OUT_OF_ANSWER: dict[int, tuple[str, ...]] = {
    _Get.ALL: (),
    _Get.COOKIE_ONLY: ("p4info", "p4_device_config"),
    _Get.P4INFO_AND_COOKIE: ("p4_device_config",),
    _Get.DEVICE_CONFIG_AND_COOKIE: ("p4info",),
}


class Device:
    """One P4Runtime device. Loading a program replaces the `running` plane and all state.

    `on_load` sees each program just before it runs. Each port has `priority_queues` queues.
    `detail` is how much the next program to be loaded tells of each packet.

    A simulator replaces two functions. `clock` gives the microseconds that packets are processed
    at, and `is_port_up` answers for the ports that a selector's members watch.
    """

    def __init__(
        self, device_id: int = 0, scratch: Scratch | None = None, priority_queues: int = 1
    ) -> None:
        self._scratch = scratch
        self.device_id = device_id
        self.priority_queues = priority_queues
        self.running = Running()
        self.started_us = time.monotonic_ns() // 1000
        self.clock: Callable[[], int] = lambda: time.monotonic_ns() // 1000 - self.started_us
        self.is_port_up: Callable[[int], bool] = lambda _port: True
        self.on_load: Callable[[Program], None] = lambda _program: None
        self.detail = Detail.NONE
        self._frame = Bytes(LONGEST_FRAME)
        self.clear()

    def process(self, port: int, frame: bytes, now_us: int) -> list[tuple[int, bytes]]:
        """The ports and frames that leave for one frame. Machine code calls `state.process`."""
        if self._active is None or len(frame) > LONGEST_FRAME:
            return []
        plane = self._active.memory
        self._frame.view[: len(frame)] = frame
        count = self._code(plane.address, port, self._frame.address, 0, len(frame), now_us, 0)
        return self.departures(count, frame)

    def departures(self, count: int, frame: bytes) -> list[tuple[int, bytes]]:
        """The ports and frames that the program has just made of `frame`, given their `count`."""
        if count <= 0:  # a fault is negative
            return []
        records = self._departures[: count * _DEPARTURE.size]
        departures = []
        for egress_port, start, length, payload, rest, _cause in _DEPARTURE.iter_unpack(records):
            headers = bytes(self._output[start : start + length])
            departures.append((egress_port, headers + frame[payload : payload + rest]))
        return departures

    def process_now(self, port: int, frame: bytes) -> list[tuple[int, bytes]]:
        """`process`, at the time of the `clock`."""
        return self.process(port, frame, self.clock())

    @property
    def poll_interval(self) -> float | None:
        """The seconds between calls of `take_notifications`, or None if the program needs none."""
        return self._entities.poll_interval if self._entities else None

    @property
    def state_bytes(self) -> int:
        """The most that the running program saves of a packet that waits in a queue."""
        return self._active.program.state_bytes if self._active else 0

    def take_notifications(self) -> list[p4r.StreamMessageResponse]:
        """The digests and idle timeouts that are due, for the primary."""
        return self._entities.take_notifications() if self._entities else []

    def check_ports(self) -> None:
        """Have selectors pass over the members whose watched ports are down now."""
        for profile in self._active.profiles.values() if self._active else ():
            profile.check_ports()

    def acknowledge(self, ack: p4r.DigestListAck) -> None:
        """Let the digests of a list be sent again."""
        if self._entities:
            self._entities.acknowledge(ack)

    def last_steps(self) -> list[Step]:
        """What the running program did with the last frame, if it has `Detail.STEPS`."""
        if self._active is None or self._active.program.steps is None:
            return []
        return self._active.program.steps.read(self._active.memory)

    def clear(self) -> None:
        """Become blank, as after a restart."""
        self.running.plane = Plane()
        self._active: DataPlane | None = None
        self.packets = PacketCodec(p4i.P4Info())
        self._config: p4r.ForwardingPipelineConfig | None = None
        self._entities: Entities | None = None
        self._saved: DataPlane | None = None

    @property
    def has_pipeline(self) -> bool:
        """Whether a controller has set a pipeline."""
        return self._config is not None

    @property
    def entities(self) -> Entities:
        """The tables and arrays. Raises until a pipeline has been set."""
        if self._entities is None:
            raise _no_pipeline()
        return self._entities

    @property
    def messages(self) -> Messages:
        """What the running program has said with `log_msg`, and by assertions that have failed."""
        return self._active.messages if self._active else Messages([])

    def register_words(self, name: str) -> memoryview:
        """The memory of one of the running program's registers."""
        if self._active is None:
            raise _no_pipeline()
        return self._active.register_words(name)

    def entry_count(self, table: str) -> int:
        """How many entries one of the running program's tables holds. A blank switch has none."""
        return len(self._active.tables[table]) if self._active else 0

    def run_program(self, text: bytes) -> None:
        """Forward with a program's default actions, before any controller has connected."""
        self._run(self._data_plane(text))

    def set_pipeline(self, action: int, config: p4r.ForwardingPipelineConfig) -> None:
        """Verify, save or commit a pipeline. One that is refused leaves the old one running."""
        if action == _Set.RECONCILE_AND_COMMIT:
            raise unimplemented("RECONCILE_AND_COMMIT is not supported")
        if action not in (_Set.VERIFY, _Set.VERIFY_AND_SAVE, _Set.VERIFY_AND_COMMIT, _Set.COMMIT):
            raise invalid("the request has no action")
        if action in (_Set.VERIFY_AND_SAVE, _Set.VERIFY_AND_COMMIT):
            self._save(config)
        if action in (_Set.VERIFY_AND_COMMIT, _Set.COMMIT):
            if self._saved is None:
                raise target_failure("no pipeline has been saved")
            self._run(self._saved)
            self._saved = None

    def get_pipeline(self, response_type: int) -> p4r.ForwardingPipelineConfig:
        """The parts of the pipeline that `response_type` asks for."""
        if self._config is None:
            raise _no_pipeline()
        if response_type not in _LEFT_OUT_OF_ANSWER:
            raise invalid("the response type is unknown")
        answer = p4r.ForwardingPipelineConfig()
        answer.CopyFrom(self._config)
        for part in _LEFT_OUT_OF_ANSWER[response_type]:
            answer.ClearField(part)  # type: ignore[arg-type]
        return answer

    def _save(self, config: p4r.ForwardingPipelineConfig) -> None:
        try:
            plane = self._data_plane(_unwrapped(config.p4_device_config))
            entities = Entities(
                without_dead_code(config.p4info, plane.description), plane, self.clock
            )
        except RequestError:
            raise
        except SwitchError as error:
            raise target_failure(str(error)) from error
        except (LookupError, ValueError) as error:
            raise target_failure(f"P4Info does not describe this program ({error})") from error
        self._config = config
        self._entities = entities
        self._saved = plane
        self.packets = PacketCodec(config.p4info)

    def _data_plane(self, text: bytes) -> DataPlane:
        program = load_program(text, self.detail)
        return DataPlane(program, self.device_id, self._scratch, self.is_port_up)

    def _run(self, plane: DataPlane) -> None:
        self.on_load(plane.program)
        memory = plane.memory
        memory.priority_queues = self.priority_queues
        self.running.plane = memory
        self._active = plane
        self._code = _Code(memory.code)
        self._departures = memory.departures.view
        self._output = memory.output.view


def _unwrapped(device_config: bytes) -> bytes:
    """The JSON itself. The P4 tutorials send it as a field of the old `P4DeviceConfig` message."""
    with contextlib.suppress(DecodeError):
        for field in UnknownFieldSet(Empty.FromString(device_config)):  # type: ignore[attr-defined]
            if field.field_number == _DEVICE_DATA_FIELD and isinstance(field.data, bytes):
                return field.data
    return device_config


def _no_pipeline() -> RequestError:
    # Clients such as finsy recognise a blank switch by this wording.
    message = "No forwarding pipeline config set for this device"
    return RequestError(rpc_code.FAILED_PRECONDITION, message)
