"""What the controller needs from a connection to a switch."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Protocol

from finsy.proto import p4r, rpc_code

from splitway.errors import SplitwayError
from splitway.p4runtime.wire import EncodedUpdate

PacketHandler = Callable[[p4r.PacketIn], None]
NotificationHandler = Callable[[p4r.StreamMessageResponse], None]
"""Takes a list of digests, or an idle-timeout notification."""


class SwitchUnavailableError(SplitwayError):
    """A switch did not answer, or does not have this controller as its primary."""


class Role(Enum):
    """What a controller is to a switch."""

    ABSENT = auto()
    BACKUP = auto()
    PRIMARY = auto()


def refusal(code: int, message: str) -> str:
    """Why a switch refused something, from its status code and message."""
    return f"{rpc_code.Code.Name(rpc_code.Code.ValueType(code))}: {message}"


def is_already_there(why: str) -> bool:
    """Whether a refusal is that of an insert which the switch has had before."""
    return why.startswith(refusal(rpc_code.ALREADY_EXISTS, ""))


def is_not_there(why: str) -> bool:
    """Whether a refusal is that of a change to something which the switch does not have."""
    return why.startswith(refusal(rpc_code.NOT_FOUND, ""))


class Transport(Protocol):
    """Carries P4Runtime to one switch. Every coroutine may raise SwitchUnavailableError."""

    on_notification: NotificationHandler

    @property
    def role(self) -> Role:
        """What this controller is to the switch."""

    @property
    def waiting_packets(self) -> int:
        """The packet-outs that have been taken, and have not yet left for the switch."""

    async def connect(self, on_packet: PacketHandler) -> None:
        """Join the arbitration, unless this has joined it already. From then on `role` follows."""

    async def load(self, *configs: p4r.ForwardingPipelineConfig) -> p4r.ForwardingPipelineConfig:
        """Load the first pipeline, unless the switch has the cookie of any. Return what it runs."""

    async def runs(
        self, *configs: p4r.ForwardingPipelineConfig
    ) -> p4r.ForwardingPipelineConfig | None:
        """Which of these pipelines the switch has the cookie of, if any."""

    async def write(self, updates: Sequence[EncodedUpdate]) -> list[str | None]:
        """Send one batch. For each update, return why it was refused, or None."""

    async def read(self, requests: Sequence[p4r.Entity]) -> p4r.ReadResponse:
        """Return the entities that the requests select."""

    def send_packet(self, packet: p4r.PacketOut) -> bool:
        """Send a packet-out, and return whether it is on its way."""

    def acknowledge(self, ack: p4r.DigestListAck) -> None:
        """Tell the switch that a list of digests has been dealt with."""

    async def close(self) -> None:
        """Disconnect. The switch keeps forwarding."""
