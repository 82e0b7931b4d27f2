"""A device with ports and a gRPC server, on the real clock. One event loop runs all of it."""

import asyncio
import signal

from softswitch.device import Device
from softswitch.errors import SwitchError
from softswitch.log import Log
from softswitch.p4runtime.server import P4RuntimeService, serve
from softswitch.p4runtime.tls import Tls
from softswitch.ports import Ports
from softswitch.program import Program

# In seconds.
_SHORTEST_POLL = 0.005  # a lab has many switches, and each poll wakes one
_PORT_POLL = 0.2  # as BMv2's


async def run_switch(
    device: Device, ports: Ports, cpu_port: int | None, address: str, tls: Tls | None
) -> None:
    """Forward and serve until SIGINT or SIGTERM. Raises SwitchError if an assertion fails."""

    loop = asyncio.get_running_loop()
    timer: asyncio.Handle

    def inject(frame: bytes) -> None:
        """Take a packet-out through the pipeline."""
        if cpu_port is None:
            return
        for port, sent in device.process_now(cpu_port, frame):
            if port == cpu_port:
                service.packet_in(sent)
            else:
                ports.send(port, sent)

    def poll() -> None:
        """Send what is due and look at the watched ports, as often as the program needs it."""
        nonlocal timer
        timer.cancel()
        service.send_notifications()
        device.check_ports()
        timer = loop.call_later(max(device.poll_interval or _PORT_POLL, _SHORTEST_POLL), poll)

    def on_load(_program: Program) -> None:
        loop.call_soon(poll)

    service = P4RuntimeService(device, inject)
    timer = loop.call_soon(poll)
    device.on_load = on_load
    stopped = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stopped.set)
    ports.start(device, cpu_port, service.packet_in)
    log = Log(device, stopped)
    async with serve(service, address, tls) as port:
        print(f"Server listening on {address.rpartition(':')[0]}:{port}", flush=True)
        await stopped.wait()
    log.flush()
    if log.failure:
        raise SwitchError(log.failure)
