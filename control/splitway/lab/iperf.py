"""Measures the throughput between two of the lab's hosts, with an iperf3 on each."""

import contextlib
import json
import re
import shutil
import socket
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from splitway.errors import SplitwayError
from splitway.lab.namespaces import socket_inside
from splitway.lab.polling import eventually
from splitway.lab.signals import has_ended

_CONNECT_TIMEOUT = 10
# For the start and the exchange of results, on top of the test's own time.
_GRACE = 60.0
_TCP_LISTEN = "0A"


class Throughput(NamedTuple):
    """Mbit/s of payload, as a mean over the test."""

    received: float
    sent: float


def measure_throughput(
    client: Any, server: Any, seconds: int, udp_rate: str | None = None
) -> Throughput:
    """Send from one Mininet host to another: TCP, or UDP at a rate such as `10M`.

    The two processes have a port of their own, and only they are ended afterwards.
    """
    if not shutil.which("iperf3"):
        raise SplitwayError("iperf needs iperf3 (apt-get install iperf3)")
    sending = ["--time", seconds, "--connect-timeout", _CONNECT_TIMEOUT * 1000]
    if udp_rate is not None:
        _require_rate(udp_rate)
        sending += ["--udp", "--bitrate", udp_rate]
    port = _free_port(server)
    with _iperf3(server, "--server", "--one-off", "--bind", server.IP(), "--port", port) as sink:
        _await_listening(sink, server, port)
        with _iperf3(client, "--client", server.IP(), "--port", port, *sending) as source:
            sent = _mean_rate(source, client, seconds + _GRACE)
        return Throughput(_mean_rate(sink, server, _GRACE), sent)


def _require_rate(rate: str) -> None:
    """Raise unless this is a rate. iperf3 takes what it cannot read for 0, which is no limit."""
    found = re.fullmatch(r"(\d+(?:\.\d+)?)[KMG]?", rate, re.IGNORECASE)
    if not found or not float(found[1]):
        raise SplitwayError(f"{rate} is not a rate, such as 500K or 10M")


def _free_port(host: Any) -> int:
    with socket_inside(host.pid, lambda: socket.create_server(("", 0))) as probe:
        return int(probe.getsockname()[1])


@contextlib.contextmanager
def _iperf3(host: Any, *arguments: object) -> Iterator[subprocess.Popen[bytes]]:
    command = ["iperf3", "--json", *map(str, arguments)]
    with host.popen(command, stdin=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def _await_listening(process: subprocess.Popen[bytes], host: Any, port: int) -> None:
    """Wait for the server. A trial connection would count as its one test, so ask the kernel."""

    def is_listening() -> bool:
        for row in Path(f"/proc/{host.pid}/net/tcp").read_text().splitlines():
            _, local, _, state, *_ = row.split()
            if state == _TCP_LISTEN and local.endswith(f":{port:04X}"):
                return True
        return False

    if not eventually(lambda: has_ended(process) or is_listening(), _GRACE) or has_ended(process):
        raise SplitwayError(f"iperf3 did not start listening on {host.name}")


def _mean_rate(process: subprocess.Popen[bytes], host: Any, timeout: float) -> float:
    """Wait for an iperf3 to end, and return its Mbit/s.

    That comes from its report's intervals, since the totals differ from version to version.
    """
    try:
        text, complaint = process.communicate(timeout=timeout)
        report = json.loads(text)
    except subprocess.TimeoutExpired:
        raise SplitwayError(f"iperf3 did not finish on {host.name}") from None
    except ValueError:
        report = {"error": complaint.decode(errors="replace").strip()}
    intervals = [interval["sum"] for interval in report.get("intervals", ())]
    if "error" in report or not intervals:
        cause = report.get("error") or "it measured nothing"
        raise SplitwayError(f"iperf3 failed on {host.name}: {cause}")
    octets = sum(interval["bytes"] for interval in intervals)
    return float(octets * 8 / intervals[-1]["end"] / 1e6)
