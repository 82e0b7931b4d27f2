"""Runs `ptf_tests/` on a switch, over nanomsg or over veth pairs.

As a program it uses veth pairs, in a network namespace that ends with it. That needs root.

    sudo .venv/bin/python -m tests.ptf_runner embedded [MODULE[.TEST] ...]
"""

import argparse
import ctypes
import subprocess
import sys
import tempfile
from pathlib import Path

from splitway.lab.switches import SwitchProcess
from splitway.model.choices import SwitchKind
from splitway.pipeline.build import DEFAULT_PROFILE, PROFILES

FOLDER = Path(__file__).parents[1] / "ptf_tests"
PORTS = range(1, 8)
NO_NAMESPACE = 77  # the program's exit status if it could not make one

_CLONE_NEWNET = 0x40000000
_MTU = 9000
_TIMEOUT = 1800  # only ends a run that hangs


def run_over_nanomsg(kind, profile):
    """Run every test, and return the finished PTF process."""
    with tempfile.TemporaryDirectory() as scratch:
        socket = f"ipc://{scratch}/packets"
        ports = f"0-{{{PORTS[0]}-{PORTS[-1]}}}@{socket}"
        ptf_arguments = ["--platform", "nn", "--device-socket", ports]
        return _run(kind, profile, ["--packet-in", socket], ptf_arguments)


def _run(kind, profile, switch_arguments, ptf_arguments):
    with SwitchProcess(kind, switch_arguments) as switch, tempfile.TemporaryDirectory() as logs:
        switch.wait_until_listening()
        command = [
            Path(sys.executable).with_name("ptf"),
            *("--test-dir", FOLDER, "--pypath", FOLDER, "--allow-user"),
            *("--test-params", f"grpc='{switch.address}';profile='{profile}'"),
            *ptf_arguments,
        ]
        return subprocess.run(
            command,
            cwd=logs,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=_TIMEOUT,
            check=False,
        )


def _enter_new_namespace():
    if sys.platform != "linux" or ctypes.CDLL(None).unshare(_CLONE_NEWNET):
        print("a network namespace cannot be made here; it needs Linux and root", file=sys.stderr)
        sys.exit(NO_NAMESPACE)
    # Linux would otherwise send neighbour discovery from each interface.
    disable_ipv6 = Path("/proc/sys/net/ipv6/conf/default/disable_ipv6")
    if disable_ipv6.exists():
        disable_ipv6.write_text("1")


def _add_veth_pairs():
    commands = ["link set lo up"]
    for port in PORTS:
        commands += [
            f"link add switch{port} mtu {_MTU} type veth peer name ptf{port} mtu {_MTU}",
            f"link set switch{port} up",
            f"link set ptf{port} up",
        ]
    subprocess.run(["ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)


def main():
    parser = argparse.ArgumentParser(description="Run the packet tests over veth pairs.")
    parser.add_argument("switch", type=SwitchKind, choices=list(SwitchKind))
    parser.add_argument("tests", nargs="*", help="modules or tests; all by default")
    parser.add_argument("--profile", choices=PROFILES, default=DEFAULT_PROFILE)
    arguments = parser.parse_args()
    _enter_new_namespace()
    _add_veth_pairs()
    switch_ports = [word for port in PORTS for word in ("-i", f"{port}@switch{port}")]
    ptf_ports = [word for port in PORTS for word in ("-i", f"{port}@ptf{port}")]
    result = _run(arguments.switch, arguments.profile, switch_ports, ptf_ports + arguments.tests)
    print(result.stdout)
    sys.exit(result.returncode)


if __name__ == "__main__":
    main()
