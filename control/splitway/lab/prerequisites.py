"""What each part of Splitway needs from the machine, and how to get it."""

import importlib.util
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from splitway.errors import SplitwayError
from splitway.lab.switches import BMV2
from splitway.pipeline import build

LAB = "the lab"
LEGACY = "lab --legacy frr"
# Each tool's name, what needs it, and how to get it.
_TOOLS = (
    (BMV2, "running on BMv2", "build it: https://github.com/p4lang/behavioral-model"),
    (build.COMPILER, "changing the P4", "build it: https://github.com/p4lang/p4c"),
    ("mnexec", LAB, "apt-get install mininet"),
    ("ifconfig", LAB, "apt-get install net-tools"),
    ("ip", LAB, "apt-get install iproute2"),
    ("tc", LAB, "apt-get install iproute2"),
    ("ethtool", LAB, "apt-get install ethtool"),
    ("ping", "pingall", "apt-get install iputils-ping"),
    ("iperf3", "throughput tests", "apt-get install iperf3"),
    ("traceroute", "tracing paths", "apt-get install traceroute"),
    ("tracepath", "tracing paths", "apt-get install iputils-tracepath"),
)
# FRR's daemons are not on PATH, but in one of these.
_FRR_FOLDERS = ("/usr/lib/frr", "/usr/libexec/frr", "/usr/local/lib/frr", "/usr/local/sbin")
FRR_USER = "frr"


@dataclass(frozen=True)
class Finding:
    """One thing that is present or missing."""

    name: str
    present: bool
    needed_for: str
    remedy: str


def frr_programs() -> dict[str, str]:
    """The path of each program of the FRR that the lab runs, or an empty one.

    That is the first on PATH. Its daemons all come from zebra's folder, so that two versions on one
    machine are not mixed. FRR has had mgmtd since version 9, and it is listed only where it exists.
    """
    path = os.pathsep.join((os.environ.get("PATH", ""), *_FRR_FOLDERS))
    zebra = shutil.which("zebra", path=path)
    folder = str(Path(zebra).absolute().parent) if zebra else ""
    daemons = ("zebra", "ospfd", "staticd", "mgmtd")
    programs = {name: shutil.which(name, path=folder) or "" for name in daemons}
    if not programs["mgmtd"]:
        del programs["mgmtd"]
    return programs | {"vtysh": shutil.which("vtysh", path=path) or ""}


def examine() -> list[Finding]:
    """Look for everything. Nothing is changed."""
    has_mininet = importlib.util.find_spec("mininet") is not None
    return [
        Finding("a fresh build/", build.is_fresh(build.ROOT), "everything", "make build"),
        *(Finding(tool, bool(shutil.which(tool)), use, remedy) for tool, use, remedy in _TOOLS),
        *(
            Finding(f"FRR's {name}", bool(path), LEGACY, "apt-get install frr")
            for name, path in frr_programs().items()
        ),
        Finding("FRR's user", _has_user(FRR_USER), LEGACY, "apt-get install frr"),
        Finding("the mininet package", has_mininet, LAB, "pip install '.[lab]', or make run"),
        Finding("Linux", sys.platform == "linux", LAB, "use a Linux virtual machine"),
        Finding("root", sys.platform == "linux" and os.geteuid() == 0, LAB, "run it with sudo"),
    ]


def missing_for_lab(with_frr: bool = False) -> list[Finding]:
    """What stands in the way of starting a lab."""
    uses = (LAB, LEGACY) if with_frr else (LAB,)
    return [found for found in examine() if found.needed_for in uses and not found.present]


def require_lab(with_frr: bool = False) -> None:
    """Raise unless a lab can start, naming all that is missing."""
    missing = missing_for_lab(with_frr)
    if missing:
        needs = "; ".join(f"{finding.name} ({finding.remedy})" for finding in missing)
        raise SplitwayError(f"the lab needs {needs}")


def has_netem() -> bool:
    """Whether the kernel can delay packets. Trying it, in a new namespace, needs root."""
    command = ["mnexec", "-n", "tc", "qdisc", "add", "dev", "lo", "root", "netem"]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def _has_user(name: str) -> bool:
    if sys.platform != "linux":
        return False
    import pwd

    return any(user.pw_name == name for user in pwd.getpwall())
