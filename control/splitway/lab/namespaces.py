"""Sockets inside the network namespaces of the lab's hosts."""

import ctypes
import os
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

_CLONE_NEWNET = 0x40000000


def host_interface() -> str:
    """The name of a host's interface, for the function that makes a socket inside it."""
    return next(name for _, name in socket.if_nameindex() if name.endswith("eth0"))


def socket_inside(pid: int, make: Callable[[], socket.socket]) -> socket.socket:
    """Make a socket in a process's namespace. It stays there, and the thread that did so ends."""

    def make_inside() -> socket.socket:
        with Path(f"/proc/{pid}/ns/net").open("rb") as namespace:
            if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), _CLONE_NEWNET):
                raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        return make()

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(make_inside).result()
