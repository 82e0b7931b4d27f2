"""FRR in a namespace of its own: a legacy router, or the OSPF daemon beside an SDN switch."""

import asyncio
import contextlib
import shlex
import shutil
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from splitway.controller.ospf.vty import show
from splitway.errors import SplitwayError
from splitway.lab.polling import eventually
from splitway.lab.prerequisites import FRR_USER, frr_programs
from splitway.lab.signals import has_ended

_TIME_TO_START = 60.0
_TIME_TO_CONVERGE = 120.0
# Linux may reuse a hash that the sender made, or the same key in every namespace. Then every router
# would divide the flows alike, and those that one sent left would go left at the next.
_HASHING = (
    "fib_multipath_hash_policy=1",
    "fib_multipath_hash_fields=0x37",
    "fib_multipath_hash_policy=3",
    "fib_multipath_hash_seed={seed}",
)
# FRR's paths are compiled in, and not all have an option. So in a node's own mount namespace, its
# folder, `$0`, takes the place of those for sockets and configuration, and empty ones take the
# place of those for state. A mount point that the machine lacks is not made: its parent is covered.
_PRIVATE_FOLDERS = """
set -e
cd "$0"  # first, since one of the mounts may come to hide it
mount -n -t tmpfs none /run
mkdir /run/frr
mount -n --no-canonicalize --bind . /run/frr
if [ -d /etc/frr ]; then mount -n --bind /run/frr /etc/frr; fi
mount -n -t tmpfs none /var/tmp
if [ ! -d /var/lib/frr ]; then mount -n -t tmpfs none /var/lib; mkdir /var/lib/frr; fi
mount -n -t tmpfs none /var/lib/frr
"""
_VTYSH_HISTORY = "VTYSH_HISTFILE=/run/frr/history"  # by default, it is in the user's home


class FrrProcess:
    """The daemons of one Mininet node. They see `folder` in place of the machine's FRR."""

    def __init__(
        self, node: Any, folder: Path, configuration: str, forwards: bool, log: Path | None
    ) -> None:
        self.name: str = node.name
        self._node = node
        self._folder = folder
        self._forwards = forwards
        self._log = log or folder / "frr.log"
        self._programs = frr_programs()
        # Where FRR has mgmtd, addresses and static routes are configured through it.
        self._base_daemons = ["mgmtd", "zebra"] if "mgmtd" in self._programs else ["zebra"]
        self._routing_daemons = (
            ["ospfd", "staticd"] if "\nip route " in configuration else ["ospfd"]
        )
        self._processes: list[subprocess.Popen[bytes]] = []
        folder.mkdir()
        shutil.chown(folder, FRR_USER, FRR_USER)
        (folder / "frr.conf").write_text(configuration, "utf-8")
        (folder / "vtysh.conf").touch()
        hashing = " ".join(f"net.ipv4.{setting}" for setting in _HASHING).format(seed=node.pid)
        self._shell(_PRIVATE_FOLDERS)
        node.cmd(f"export {_VTYSH_HISTORY}")
        self._shell(
            "sysctl -qew net.ipv4.conf.all.rp_filter=0 net.ipv4.conf.default.rp_filter=0"
            " net.ipv4.icmp_ratelimit=0"  # or a second traceroute would show stars
            f" && {{ sysctl -qew {hashing} 2>/dev/null; true; }}"
        )

    @property
    def is_running(self) -> bool:
        """Whether it has been started, and not stopped."""
        return bool(self._processes)

    def launch(self) -> None:
        """Start zebra without waiting for it, so that many routers can start at once."""
        for stale in self._folder.glob("*.vty"):
            stale.unlink()
        self._shell(f"sysctl -qw net.ipv4.ip_forward={int(self._forwards)}")
        for daemon in self._base_daemons:
            self._spawn(daemon)

    def configure(self) -> None:
        """Start the other daemons, which would wait ten seconds if zebra were not there yet."""
        for daemon in self._base_daemons:
            self._await_socket(daemon)
        for daemon in self._routing_daemons:
            self._spawn(daemon)
        for daemon in self._routing_daemons:
            self._await_socket(daemon)
        vtysh = shlex.quote(self._programs["vtysh"])
        self._shell(f"{_VTYSH_HISTORY} {vtysh} --config_dir /run/frr --boot")
        # A vtysh of another version passes nothing on, and still exits with 0.
        if "routerId" not in asyncio.run(show(self._folder / "ospfd.vty", "ip ospf")):
            raise SplitwayError(
                f"{self._programs['vtysh']} did not configure {self._programs['ospfd']} on"
                f" {self.name}; put the vtysh of the same FRR first on PATH"
            )

    def start(self) -> None:
        """Start and configure it."""
        self.launch()
        self.configure()

    def stop(self) -> None:
        """End it as a loss of power would, so that it does not tell its neighbours."""
        for process in self._processes:
            process.kill()
            process.wait()
        self._processes = []
        with contextlib.suppress(SplitwayError):  # its namespace may have gone already
            self._shell("sysctl -qw net.ipv4.ip_forward=0")

    def full_neighbours(self) -> int:
        """How many adjacencies are full."""
        answer = asyncio.run(show(self._folder / "ospfd.vty", "ip ospf neighbor"))
        rows = (row for rows in answer.get("neighbors", {}).values() for row in rows)
        states = (str(row.get("nbrState", row.get("state"))) for row in rows)
        return len([state for state in states if state.startswith("Full")])

    def routes(self) -> str:
        """The kernel's routes, as text."""
        return self._shell("ip route")

    def _spawn(self, daemon: str) -> None:
        command = [*self._inside, self._programs[daemon], "-P", "0", "--log", "stdout"]
        with self._log.open("ab") as log:
            self._processes.append(
                subprocess.Popen(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
            )

    def _await_socket(self, daemon: str) -> None:
        def has_failed() -> bool:
            return any(has_ended(process) for process in self._processes)

        socket = self._folder / f"{daemon}.vty"
        if not eventually(lambda: has_failed() or socket.exists(), _TIME_TO_START) or has_failed():
            log_tail = " ".join(self._log.read_text(errors="replace").splitlines()[-3:])
            raise SplitwayError(f"{daemon} did not start on {self.name}: {log_tail}")

    @property
    def _inside(self) -> list[str]:
        return ["mnexec", "-a", str(self._node.pid)]

    def _shell(self, script: str) -> str:
        command = [*self._inside, "sh", "-c", script, str(self._folder)]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        if result.returncode:
            complaint = (result.stderr or result.stdout).strip()
            raise SplitwayError(f"`{script}` failed on {self.name}: {complaint}")
        return result.stdout


def await_convergence(routers: Sequence[tuple[FrrProcess, int]]) -> None:
    """Return once each router has so many full adjacencies, and the routes stand still."""

    def lacking() -> list[str]:
        return [router.name for router, count in routers if router.full_neighbours() < count]

    seen: list[str] = []

    def is_settled() -> bool:
        nonlocal seen
        time.sleep(1)
        before = seen
        seen = [router.routes() for router, _ in routers]
        return seen == before

    if not eventually(lambda: not lacking(), _TIME_TO_CONVERGE):
        raise SplitwayError(f"OSPF has not found all the neighbours of {', '.join(lacking())}")
    eventually(is_settled, _TIME_TO_CONVERGE)
