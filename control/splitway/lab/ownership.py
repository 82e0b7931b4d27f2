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
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from splitway.errors import SplitwayError

INTERFACE_ALIAS = "splitway-lab"

_VARIABLE = "SPLITWAY_LAB"
# An abstract socket belongs to its network namespace and goes with its process.
_LOCK_ADDRESS = "\0splitway-lab"
_PATIENCE = 30.0


@contextlib.contextmanager
def owning_lab() -> Iterator[None]:
    """Be this namespace's lab. On the way out, remove whatever still has the mark."""
    with socket.socket(socket.AF_UNIX) as lock:
        try:
            lock.bind(_LOCK_ADDRESS)
        except OSError:
            raise SplitwayError("a lab is already running; `splitway stop` ends it") from None
        lock.listen()
        _sweep()
        os.environ[_VARIABLE] = _namespace()
        try:
            yield
        finally:
            del os.environ[_VARIABLE]
            _sweep()


def stop_lab() -> bool:
    """End the lab and remove what it left. Return whether there was anything to do."""
    pid = _lab_process()
    if pid is not None:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGTERM)
            if not _eventually(lambda: not _is_running(pid)):
                os.kill(pid, signal.SIGKILL)
    return _sweep() or pid is not None


def interfaces() -> dict[str, str | None]:
    """The alias of each interface in this namespace."""
    listing = subprocess.run(["ip", "-json", "link"], capture_output=True, check=True).stdout
    return {each["ifname"]: each.get("ifalias") for each in json.loads(listing)}


def _sweep() -> bool:
    """A host's namespace has no name, so it goes with its last process."""
    processes = _marked_processes()

    def kill_marked() -> bool:
        remaining = _marked_processes()
        for pid in remaining:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        return not remaining

    _eventually(kill_marked)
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
    with socket.socket(socket.AF_UNIX) as probe:
        try:
            probe.connect(_LOCK_ADDRESS)
        except OSError:
            return None
        credentials = probe.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
    return int(struct.unpack("iii", credentials)[0]) or None  # 0: in another PID namespace


def _is_running(pid: int) -> bool:
    try:
        return bool(Path(f"/proc/{pid}/cmdline").read_bytes())  # a zombie's is empty
    except OSError:
        return False


def _namespace() -> str:
    return str(Path("/proc/self/ns/net").stat().st_ino)


def _eventually(condition: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + _PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True
