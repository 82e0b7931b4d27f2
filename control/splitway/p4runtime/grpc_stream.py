"""P4Runtime's StreamChannel over gRPC, once it is open."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any

import grpc
from finsy.proto import p4r

_TIME_TO_END = 1.0
_WAITING_MESSAGES = 1024
_WRITE_FAILURES = (
    grpc.aio.AioRpcError,
    grpc.aio.UsageError,
    asyncio.InvalidStateError,
    ConnectionError,
)


class Stream:
    """Runs both directions of an open `call`: what is put in the `outbox` goes to the switch.

    `on_end` is given this stream once the switch has no more to say on it.
    """

    def __init__(
        self,
        call: Any,
        on_message: Callable[[p4r.StreamMessageResponse], None],
        on_end: Callable[["Stream"], None],
    ) -> None:
        self.outbox: asyncio.Queue[p4r.StreamMessageRequest] = asyncio.Queue(_WAITING_MESSAGES)
        self._call = call
        self._on_message = on_message
        self._on_end = on_end
        self._receiver = asyncio.create_task(self._receive())
        self._sender = asyncio.create_task(self._send())

    async def end(self) -> None:
        """End both directions, after the channel has been closed."""
        # The receiver ends by itself. Cancelling it would leave gRPC a read to finish later.
        self._sender.cancel()
        await asyncio.wait([self._receiver, self._sender], timeout=_TIME_TO_END)
        self._receiver.cancel()  # under some versions of gRPC, its read never returns

    async def _receive(self) -> None:
        with contextlib.suppress(grpc.aio.AioRpcError):
            while (message := await self._call.read()) is not grpc.aio.EOF:
                self._on_message(message)
        self._on_end(self)

    async def _send(self) -> None:
        """A write fails only on a stream that has ended, which the receiver reports."""
        with contextlib.suppress(*_WRITE_FAILURES):
            while True:
                await self._call.write(await self.outbox.get())
