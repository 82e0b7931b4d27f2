"""Marks what a lab creates, so that all of it can be removed, and nothing else.

Interface names must be unique, so each network namespace has at most one lab. Its processes
inherit a variable that names that namespace, and its interfaces get an alias. The marks outlive
the lab's own process, so `stop_lab` also cleans up after one that was killed.
"""

import contextlib
import json
import os
import signal
import socket
import struct
import subprocess
from collections.abc import Iterator
from pathlib import Path

from splitway.errors import SplitwayError
from splitway.lab.polling import eventually

INTERFACE_ALIAS = "splitway-lab"

_VARIABLE = "SPLITWAY_LAB"
# An abstract socket belongs to its network namespace and goes with its process.
_LOCK_ADDRESS = "\0splitway-lab"
_STOP_TIMEOUT = 30.0
_UCRED = struct.Struct("iii")  # Linux's struct ucred: pid, uid and gid


@contextlib.contextmanager
def owning_lab() -> Iterator[None]:
    """Be this namespace's lab. On the way out, remove whatever still has the mark."""
    with socket.socket(socket.AF_UNIX) as lock:
        try:
            lock.bind(_LOCK_ADDRESS)
        except OSError:
            raise SplitwayError("a lab is already running; `splitway stop` ends it") from None
        lock.listen()
        _remove_marked()
        os.environ[_VARIABLE] = _namespace()
        try:
            yield
        finally:
            del os.environ[_VARIABLE]
            _remove_marked()


def stop_lab() -> bool:
    """End the lab and remove what it left. Return whether there was anything to do."""
    pid = _lab_process()
    if pid is not None:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGTERM)
            if not eventually(lambda: not _is_running(pid), _STOP_TIMEOUT):
                os.kill(pid, signal.SIGKILL)
    return _remove_marked() or pid is not None


def interfaces() -> dict[str, str | None]:
    """The alias of each interface in this namespace."""
    listing = subprocess.run(["ip", "-json", "link"], capture_output=True, check=True).stdout
    return {link["ifname"]: link.get("ifalias") for link in json.loads(listing)}


def _remove_marked() -> bool:
    """Remove the marked processes and interfaces, and return whether there were any.

    A host's namespace has no name, so it goes with its last process.
    """
    processes = _marked_processes()

    def kill_marked() -> bool:
        remaining = _marked_processes()
        for pid in remaining:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        return not remaining

    eventually(kill_marked, _STOP_TIMEOUT)
    marked = [name for name, alias in interfaces().items() if alias == INTERFACE_ALIAS]
    for name in marked:
        # It may have gone already, with its peer.
        subprocess.run(["ip", "link", "delete", name], capture_output=True, check=False)
    return bool(processes or marked)


def _marked_processes() -> list[int]:
    mark = f"{_VARIABLE}={_namespace()}".encode()
    found = []
    for path in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if mark in (path / "environ").read_bytes().split(b"\0"):
                found.append(int(path.name))
    return [pid for pid in found if pid != os.getpid()]


def _lab_process() -> int | None:
    """The id of the process that holds the lock, if there is one."""
    with socket.socket(socket.AF_UNIX) as probe:
        try:
            probe.connect(_LOCK_ADDRESS)
        except OSError:
            return None
        credentials = probe.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _UCRED.size)
    pid, _, _ = _UCRED.unpack(credentials)
    return int(pid) or None  # 0: in another PID namespace


def _is_running(pid: int) -> bool:
    try:
        return bool(Path(f"/proc/{pid}/cmdline").read_bytes())  # a zombie's is empty
    except OSError:
        return False


def _namespace() -> str:
    return str(Path("/proc/self/ns/net").stat().st_ino)
