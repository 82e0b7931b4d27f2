"""Folders as users have them: h1 on s1 and h2 on s2, which `router.p4` joins."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from splitway.pipeline.build import COMPILER
from tests.compiled import program_of

ROUTER = Path(__file__).with_name("router.json")
P4INFO = ROUTER.with_suffix(".p4info.txtpb")
SOURCE = ROUTER.with_suffix(".p4")

needs_p4c = pytest.mark.skipif(not shutil.which(COMPILER), reason=f"{COMPILER} is not on PATH")


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content if isinstance(content, str) else json.dumps(content))
    return path


def copy_router(path):
    """The compiled router under another name, with its P4Info as the tutorials name it."""
    write(path.with_suffix(".p4.p4info.txtpb"), P4INFO.read_text())
    return write(path, ROUTER.read_text())


def routes(own, mac, address):
    """Commands for switch `own`, 1 or 2. `mac` and `address` are formats for a host's number."""
    return "".join(
        f"table_add routes forward {address.format(n)}/32 => {mac.format(n)} {1 + (n != own)}\n"
        for n in (1, 2)
    )


def tutorial(folder, built=("router", "router"), **keys_of_s1):
    """An exercise of the tutorials, whose runtime files name the programs that are `built`."""
    hosts = {}
    switches = {}
    for own, name in enumerate(built, start=1):
        gateway = f"10.0.{own}.10"
        commands = [f"route add default gw {gateway}", f"arp -s {gateway} 08:00:00:00:0{own}:00"]
        mac = f"08:00:00:00:0{own}:11"
        hosts[f"h{own}"] = {"ip": f"10.0.{own}.1/24", "mac": mac, "commands": commands}
        entries = [
            {
                "table": "Route.routes",
                "match": {"hdr.ipv4.dst": [f"10.0.{n}.1", 32]},
                "action_name": "Route.forward",
                "action_params": {"mac": f"08:00:00:00:0{n}:11", "port": 1 + (n != own)},
            }
            for n in (1, 2)
        ]
        runtime = {"target": "bmv2", "bmv2_json": f"build/{name}.json", "table_entries": entries}
        write(folder / f"pod/s{own}-runtime.json", runtime)
        switches[f"s{own}"] = {"runtime_json": f"pod/s{own}-runtime.json"}
    switches["s1"] |= keys_of_s1
    links = [["h1", "s1-p1"], ["h2", "s2-p1"], ["s1-p2", "s2-p2", 0, 10]]
    return write(
        folder / "pod/topology.json", {"hosts": hosts, "switches": switches, "links": links}
    )


def p4app(folder, keys_of_s1=None, **keys):
    """An application of p4-utils."""
    switches = {}
    for own in (1, 2):
        write(folder / f"s{own}.txt", routes(own, "00:00:0a:00:0{0}:0{0}", "10.0.{0}.{0}"))
        switches[f"s{own}"] = {"cli_input": f"s{own}.txt"}
    switches["s1"] |= keys_of_s1 or {}
    topology = {
        "assignment_strategy": "mixed",
        "hosts": {"h1": {}, "h2": {}},
        "switches": switches,
        "links": [["h1", "s1"], ["h2", "s2"], ["s1", "s2", {"bw": 10}]],
    }
    return write(folder / "p4app.json", {"p4_src": "router.p4", "topology": topology} | keys)


def scenario(folder, **keys):
    """A scenario of our own, with the compiled router as its program."""
    copy_router(folder / "router.json")
    for own, node in enumerate("ab", start=1):
        write(folder / f"{node}.txt", routes(own, "08:00:00:00:0{}:11", "10.0.{}.1"))
    content = {
        "network": {"capacity": 10, "links": [["a", "b"]]},
        "demands": [["a", "b", 2]],
        "traffic": {"duration": 2},
        "program": "router.json",
        "switches": {node: {"entries": f"{node}.txt"} for node in "ab"},
    }
    given = {key: value for key, value in (content | keys).items() if value is not None}
    return write(folder / "scenario.yaml", given)


def stand_in_for_p4c(folder, monkeypatch, version="1"):
    """Have every source compile to the router at once. Returns the file that lists each compile."""
    info = folder / "tools/router.bin"
    calls = write(folder / "tools/calls", "")
    script = f"""#!/bin/sh
        case $1 in
            --version) echo {version};;
            -E) for name; do :; done; cat "$name"; cat *.h 2>/dev/null; true;;
            *) echo "$*" >> {calls}; cp {ROUTER} out.json; cp {info} out.bin;;
        esac
    """
    if sys.platform == "win32":
        pytest.skip("the stand-in is a shell script")
    info.write_bytes(program_of("formats/programs/router.p4").p4info)
    write(folder / "tools" / COMPILER, script).chmod(0o755)
    monkeypatch.setenv("PATH", str(folder / "tools"), prepend=":")
    return calls
