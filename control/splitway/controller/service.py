"""The controller as a process: real switches, the real clock, and signals."""

import asyncio
import signal
from collections.abc import Callable, Mapping

from splitway.controller.controller import Controller
from splitway.controller.policy import Policy
from splitway.model.settings import Endpoint
from splitway.runtime.grpc_transport import GrpcTransport


async def serve(
    policy: Policy, endpoints: Mapping[str, Endpoint], on_ready: Callable[[], None]
) -> None:
    """Program the switches and keep them so until SIGINT or SIGTERM."""
    transports = {name: GrpcTransport(to.address, to.device_id) for name, to in endpoints.items()}

    async def control() -> None:
        async with Controller(transports, policy):
            on_ready()
            await asyncio.Event().wait()

    task = asyncio.create_task(control())
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()
