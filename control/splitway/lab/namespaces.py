"""Sockets inside the network namespaces of the lab's hosts."""

import ctypes
import os
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple, Self

_CLONE_NEWNET = 0x40000000


class Namespace(NamedTuple):
    """A network namespace that a lab has made. The `inode` shows if the `pid` has been reused."""

    pid: int
    inode: int

    @classmethod
    def of(cls, pid: int) -> Self:
        """The namespace of a process."""
        return cls(pid, Path(f"/proc/{pid}/ns/net").stat().st_ino)

    def open(self, make: Callable[[], socket.socket]) -> socket.socket:
        """As `socket_inside`. Raises OSError if the process is no longer in this namespace."""

        def make_if_same() -> socket.socket:
            if Path("/proc/thread-self/ns/net").stat().st_ino != self.inode:
                raise OSError("its network namespace is gone")
            return make()

        return socket_inside(self.pid, make_if_same)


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
