"""Starts and stops switch processes of either kind."""

import contextlib
import functools
import json
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from splitway.errors import SplitwayError
from splitway.formats.exports.files import write_file
from splitway.model.choices import SwitchKind
from splitway.pipeline.schema import CPU_PORT

BMV2 = "simple_switch_grpc"
_START_TIMEOUT = 60.0
_STOP_TIMEOUT = 3.0

_ports_given: set[int] = set()


def present_kinds() -> list[SwitchKind]:
    """The switches that this machine has, the preferred one first."""
    return [SwitchKind.BMV2, SwitchKind.EMBEDDED] if shutil.which(BMV2) else [SwitchKind.EMBEDDED]


def describe(kind: SwitchKind) -> str:
    """A switch's name for people."""
    return f"BMv2 ({BMV2})" if kind is SwitchKind.BMV2 else "the embedded switch"


def free_port() -> int:
    """A loopback TCP port that is not in use, and that this process has not been given before."""
    while True:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = int(probe.getsockname()[1])
        if port not in _ports_given:
            _ports_given.add(port)
            return port


class SwitchProcess:
    """A blank switch that listens on loopback. `port_arguments` give it its data ports.

    `wrapper` is a command to run it under, such as a profiler. An embedded switch that
    `has_queues` holds packets before egress, at the ports that `set_rate` names.
    """

    def __init__(
        self,
        kind: SwitchKind,
        port_arguments: Sequence[str],
        *,
        device_id: int = 0,
        grpc_port: int | None = None,
        cpu_port: int | None = CPU_PORT,
        priority_queues: int = 1,
        has_queues: bool = False,
        log: Path | None = None,
        grpc_arguments: Sequence[str] = (),
        wrapper: Sequence[str] = (),
    ) -> None:
        if kind not in present_kinds():
            raise SplitwayError(
                f"{BMV2} is not on PATH; see https://github.com/p4lang/behavioral-model"
            )
        self.device_id = device_id
        self._port = grpc_port or free_port()
        self.address = f"127.0.0.1:{self._port}"
        self._scratch = tempfile.TemporaryDirectory(prefix="splitway-")
        self._log = log or Path(self._scratch.name, "switch.log")
        self._kind = kind
        self._delays: dict[int, float] = {}
        self._delays_file = Path(self._scratch.name, "delays.json")
        self.has_queues = has_queues
        self._rates: dict[int, float] = {}
        self._rates_file = Path(self._scratch.name, "rates.json")
        self._has_interfaces = any(argument.startswith("-i") for argument in port_arguments)
        self._cpu_port = cpu_port
        self._port_arguments = port_arguments
        queues = ("--priority-queues", str(priority_queues)) if priority_queues > 1 else ()
        self._grpc_arguments = (*queues, *grpc_arguments)
        self._wrapper = wrapper
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._scratch.cleanup()

    def start(self) -> None:
        """Launch the process without waiting for it, so that many can start at once."""
        command = [
            *self._wrapper,
            *switch_program(self._kind),
            "--no-p4",
            *("--device-id", str(self.device_id)),
            *self._file_arguments(),
            *self._port_arguments,
            "--",
            *("--grpc-server-addr", self.address),
            *(("--cpu-port", str(self._cpu_port)) if self._cpu_port else ()),
            *self._grpc_arguments,
        ]
        with self._log.open("ab") as log:
            # In its own session, so that Ctrl-C at a prompt does not reach it.
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )

    def set_delay(self, port: int, seconds: float) -> None:
        """Have the embedded switch hold back what leaves by a port, now and after a restart."""
        if self._delays.get(port, 0) != seconds:
            self._delays[port] = seconds
            self._announce_files()

    def set_rate(self, port: int, rate: float) -> None:
        """Tell the embedded switch a port's Mbit/s, now and after a restart."""
        if self._rates.get(port) != rate:
            self._rates[port] = rate
            self._announce_files()

    def _announce_files(self) -> None:
        self._write_files()
        if self.is_running:
            self.signal(signal.SIGHUP)

    def _write_files(self) -> None:
        write_file(self._delays_file, json.dumps(self._delays))
        write_file(self._rates_file, json.dumps(self._rates))

    def _file_arguments(self) -> list[str]:
        if self._kind is SwitchKind.EMBEDDED:
            self._write_files()
            rates = ["--rates", str(self._rates_file)] if self.has_queues else []
            return ["--delays", str(self._delays_file), *rates] if self._has_interfaces else []
        # BMv2's default is a file in /tmp that two switches with one device id would share. Built
        # without nanomsg, it has none, and refuses the option.
        option = "--notifications-addr"
        if option not in _bmv2_usage():
            return []
        return [option, f"ipc://{self._scratch.name}/notifications"]

    def wait_until_listening(self) -> None:
        """Return once the gRPC port is open. Raises with the end of its log if it died."""
        assert self._process is not None
        deadline = time.monotonic() + _START_TIMEOUT
        while self._process.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self._port)):
                return
            time.sleep(0.02)
        log_tail = self._log.read_text(errors="replace").strip().splitlines()[-3:]
        raise SplitwayError(f"the switch at {self.address} did not start: {' '.join(log_tail)}")

    def signal(self, number: int) -> None:
        """Send the running process a signal."""
        assert self._process is not None
        self._process.send_signal(number)

    @property
    def pid(self) -> int:
        """The id of the process that was started last."""
        assert self._process is not None
        return self._process.pid

    @property
    def is_running(self) -> bool:
        """Whether it has been started, and has not ended."""
        return self._process is not None and self._process.poll() is None

    def stop(self) -> None:
        """End the process, if it is running."""
        if self._process is not None:
            self._process.terminate()
            try:
                self._process.wait(_STOP_TIMEOUT)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
            self._process = None


def switch_program(kind: SwitchKind) -> list[str]:
    """The start of the command that runs a switch."""
    if kind is SwitchKind.EMBEDDED:
        return [sys.executable, "-m", "softswitch"]
    # Splitway does not use Thrift, but a BMv2 built with it exits if its default port is taken.
    return [BMV2, "--thrift-port", str(free_port())] if "--thrift-port" in _bmv2_usage() else [BMV2]


@functools.cache
def _bmv2_usage() -> str:
    return subprocess.run([BMV2, "--help"], capture_output=True, text=True, check=False).stdout
