"""The stand-alone switch's log of what its program says."""

import asyncio

from softswitch.device import Device
from softswitch.program import Program

_INTERVAL = 0.1  # seconds


class Log:
    """Prints a device's messages. It sets `stopped` when an assertion fails, as BMv2 then aborts.

    It looks only while the program has something to say, so that other switches can sleep.
    """

    def __init__(self, device: Device, stopped: asyncio.Event) -> None:
        self.failure: str | None = None
        self._device = device
        self._stopped = stopped
        self._timer: asyncio.TimerHandle | None = None
        self._earlier_on_load = device.on_load
        device.on_load = self._on_load
        self._poll()

    def flush(self) -> None:
        """Print what has been said since the last time."""
        for message in self._device.messages.take():
            print(f"[{message.time_us / 1e6:.6f}] {message}", flush=True)
            if message.statement.is_assertion:
                self.failure = self.failure or str(message)
                self._stopped.set()

    def _on_load(self, program: Program) -> None:
        self._earlier_on_load(program)
        self.flush()
        self._poll_later()

    def _poll(self) -> None:
        self.flush()
        if self._device.messages.statements:
            self._poll_later()

    def _poll_later(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(_INTERVAL, self._poll)
