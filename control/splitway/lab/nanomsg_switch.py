"""A switch process whose ports this process plays, over nanomsg. It needs no root."""

import contextlib
import tempfile
from collections.abc import Iterator, Sequence
from typing import Self

import pynng

from softswitch.ports.nanomsg import HEADER, PACKET_IN, PACKET_OUT
from splitway.lab.switches import SwitchProcess
from splitway.model.choices import SwitchKind
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.pipeline.schema import CPU_PORT


class NanomsgSwitch:
    """A switch process that is given frames, and hands them back, on one nanomsg socket.

    Entering it starts the process, and `connect` waits for it.
    Without a `cpu_port`, frames for the controller leave like any others.
    """

    def __init__(
        self,
        kind: SwitchKind,
        cpu_port: int | None = CPU_PORT,
        wrapper: Sequence[str] = (),
        grpc_arguments: Sequence[str] = (),
    ) -> None:
        self._cleanup = contextlib.ExitStack()
        folder = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="splitway-"))
        self.packet_address = f"ipc://{folder}/packets"
        ports = ["--packet-in", self.packet_address]
        self.process = SwitchProcess(
            kind, ports, cpu_port=cpu_port, grpc_arguments=grpc_arguments, wrapper=wrapper
        )
        self.socket = pynng.Pair0(send_timeout=5000, send_buffer_size=1024, recv_buffer_size=1024)

    def __enter__(self) -> Self:
        self._cleanup.enter_context(self.process)
        self._cleanup.enter_context(self.socket)
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def connect(self) -> None:
        """Wait for the switch, and attach to its ports."""
        self.process.wait_until_listening()
        self.socket.dial(self.packet_address, block=True)

    def transport(self) -> GrpcTransport:
        """A new P4Runtime connection to the switch."""
        return GrpcTransport(self.process.address, self.process.device_id)

    def send(self, port: int, frame: bytes) -> None:
        """Have a frame arrive at a port."""
        self.socket.send(HEADER.pack(PACKET_IN, port, len(frame)) + frame)

    def offer(self, port: int, frame: bytes) -> None:
        """Like `send`, but lose the frame if the switch has long stopped reading."""
        with contextlib.suppress(pynng.TryAgain):
            self.socket.send(HEADER.pack(PACKET_IN, port, len(frame)) + frame, block=False)

    def departures(self) -> Iterator[tuple[int, bytes]]:
        """The ports and frames that have left since the last call. It does not wait."""
        with contextlib.suppress(pynng.TryAgain):
            while True:
                message = self.socket.recv(block=False)
                kind, port, _ = HEADER.unpack_from(message)
                if kind == PACKET_OUT:
                    yield port, message[HEADER.size :]
