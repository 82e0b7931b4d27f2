"""Times CUBIC transfers between two hosts of a lab: `receive`, or `send ADDRESS BYTES...`."""

import fcntl
import json
import socket
import struct
import sys
import termios
import time
from pathlib import Path

_PORT = 5201
_PATIENCE = 60  # seconds
_WINDOW = 1 << 24  # bytes
_POLL = 0.0005  # seconds
_TOTAL_RETRANSMITS = struct.Struct("100xI")  # in Linux's `struct tcp_info`


def receive() -> None:
    """Read one connection after another to its end, until one is empty."""
    buffer = bytearray(1 << 20)
    # As in the simulator, the window must not limit. This setting is the namespace's own.
    Path("/proc/sys/net/ipv4/tcp_rmem").write_text(f"4096 {_WINDOW} {_WINDOW}")
    with socket.create_server(("", _PORT)) as server:
        server.settimeout(_PATIENCE)
        is_last = False
        while not is_last:
            connection, _ = server.accept()
            with connection:
                is_last = True
                while connection.recv_into(buffer):
                    is_last = False


def send(address: str, size: int) -> tuple[float, int]:
    """The seconds from the SYN until the last byte is acknowledged, and the segments sent again."""
    payload = bytes(size)
    with socket.socket() as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"cubic")
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.settimeout(_PATIENCE)
        start = time.monotonic()
        connection.connect((address, _PORT))
        connection.sendall(payload)
        while _unacknowledged(connection) and time.monotonic() < start + _PATIENCE:
            time.sleep(_POLL)
        seconds = time.monotonic() - start
        info = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TOTAL_RETRANSMITS.size)
    return seconds, _TOTAL_RETRANSMITS.unpack(info)[0]


def _unacknowledged(connection: socket.socket) -> int:
    return int.from_bytes(fcntl.ioctl(connection, termios.TIOCOUTQ, bytes(4)), sys.byteorder)


def main() -> None:
    """As the sender, print what `send` returns for each size, as JSON."""
    if sys.argv[1] == "receive":
        receive()
        return
    address, *sizes = sys.argv[2:]
    # Or a flow would start from what the last one learnt. This setting is the namespace's own.
    Path("/proc/sys/net/ipv4/tcp_no_metrics_save").write_text("1")
    send(address, 1)  # so that no timed flow waits for ARP
    print(json.dumps([send(address, int(size)) for size in sizes]))
    send(address, 0)


if __name__ == "__main__":
    main()
