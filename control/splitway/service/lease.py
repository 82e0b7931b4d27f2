"""The primary's lease: a number that it keeps changing in the switches, for standbys to see."""

import asyncio
import contextlib
import itertools
import math
import threading
import time
from collections.abc import Collection
from typing import Any, Self

from finsy.proto import p4r_grpc

from splitway.errors import SplitwayError
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.p4runtime.transport import Role
from splitway.p4runtime.wire import EncodedUpdate
from splitway.pipeline.compiled import pipeline_codec
from splitway.pipeline.entries import lease_change

_RENEWAL_INTERVAL = 0.25
_RENEWED_AT_ONCE = 4
_RENEWAL_TIMEOUT = 5.0
_LONGEST_BUSY_LOOP = 30.0


def longest_unseen(switch_count: int) -> float:
    """The seconds that the primary may spend on renewals in so many switches and in no others."""
    return math.ceil(switch_count / _RENEWED_AT_ONCE) * _RENEWAL_INTERVAL


class LeaseRenewer:
    """Renews the lease in the switches that it is told to `hold`, while it is entered.

    The switches take turns, a few at a time, so the cost does not grow with the network.

    It works from a thread, so that a primary which is only busy with a large update keeps its
    lease. An event loop that stands still for very long has hung, and then the renewals stop too.
    """

    def __init__(self) -> None:
        self._transports: Collection[GrpcTransport] = ()
        self._loop = asyncio.get_running_loop()
        self._loop_seen_at = time.monotonic()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._renew_until_stopped, daemon=True)
        self._renewed_by: dict[GrpcTransport, int] = {}  # the serial of each one's last turn
        self._sync_channels: dict[GrpcTransport, Any] = {}
        self._calls: dict[GrpcTransport, Any] = {}

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()

    def hold(self, transports: Collection[GrpcTransport]) -> None:
        """From now on, renew in those of these switches that have this controller as primary."""
        self._transports = tuple(transports)

    async def renew_now(self, seconds: float) -> None:
        """Write the first lease without waiting for the thread, in at most `seconds`.

        Otherwise a primary that died at once would be taken for another program, and left alone.
        """

        async def renew(transport: GrpcTransport) -> None:
            with contextlib.suppress(SplitwayError, TimeoutError):
                await asyncio.wait_for(transport.write(_renewal(transport, 0)), seconds)

        await asyncio.gather(*map(renew, self._held))

    @property
    def _held(self) -> list[GrpcTransport]:
        return [
            transport
            for transport in self._transports
            if transport.role is Role.PRIMARY and transport.has_pipeline
        ]

    def _note_loop(self) -> None:
        self._loop_seen_at = time.monotonic()

    def _renew_until_stopped(self) -> None:
        try:
            for serial in itertools.count(1):
                if self._stopping.wait(_RENEWAL_INTERVAL):
                    return
                self._loop.call_soon_threadsafe(self._note_loop)
                if time.monotonic() < self._loop_seen_at + _LONGEST_BUSY_LOOP:
                    self._renew(self._held, serial)
        finally:
            self._close_channels(keep=())

    def _close_channels(self, keep: Collection[GrpcTransport]) -> None:
        for transport in self._sync_channels.keys() - set(keep):
            self._sync_channels.pop(transport).close()
            self._calls.pop(transport, None)

    def _renew(self, transports: Collection[GrpcTransport], serial: int) -> None:
        """Start a write to the few switches that have waited longest, and are not busy with one.

        Failures are for the controller's own reads and writes to report.
        """
        self._close_channels(keep=transports)
        self._renewed_by = {each: self._renewed_by.get(each, 0) for each in transports}
        in_turn = sorted(transports, key=self._renewed_by.__getitem__)
        ready = (transport for transport in in_turn if not transport.thread_write.locked())
        for transport in itertools.islice(ready, _RENEWED_AT_ONCE):
            self._renewed_by[transport] = serial
            if transport not in self._sync_channels:
                self._sync_channels[transport] = transport.blocking_channel()
            if transport.thread_write.acquire(blocking=False):
                self._start_write(transport, serial)

    def _start_write(self, transport: GrpcTransport, serial: int) -> None:
        """Send a renewal, and release the transport's `thread_write` when it is answered."""
        if not transport.has_pipeline:  # a load has just begun
            transport.thread_write.release()
            return
        request = transport.write_request(_renewal(transport, serial))
        stub: Any = p4r_grpc.P4RuntimeStub(self._sync_channels[transport])
        call = stub.Write.future(request, timeout=_RENEWAL_TIMEOUT)
        self._calls[transport] = call  # gRPC cancels a call that nothing refers to
        call.add_done_callback(lambda _call: transport.thread_write.release())


def _renewal(transport: GrpcTransport, serial: int) -> list[EncodedUpdate]:
    return pipeline_codec().encode_changes([lease_change(transport.election_id, serial)])
