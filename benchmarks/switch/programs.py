"""The programs that are measured, and the lab that they run in."""

import asyncio
import contextlib
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from finsy.proto import p4r

from splitway.controller.core.wired_state import wired_configs
from splitway.lab.emulation import Recording, emulate
from splitway.lab.switches import free_port
from splitway.model.choices import SwitchKind
from splitway.model.forwarding import Match, PortRole, Rule, Verdict, Watch
from splitway.model.network import Network
from splitway.model.settings.connections import Endpoint
from splitway.model.site import Site
from splitway.model.wiring import Wiring, default_wiring, mac_text
from splitway.p4runtime.codec import Codec
from splitway.p4runtime.entries import CLONE_SESSIONS, Operation, Tables
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.p4runtime.reconciler import Reconciler
from splitway.p4runtime.switch import Switch
from splitway.pipeline import build, schema
from splitway.pipeline.build import compile_p4
from splitway.pipeline.compiled import load_config, pipeline_config

Program = tuple[p4r.ForwardingPipelineConfig, Tables]

_LOOP = asyncio.new_event_loop()  # gRPC complains when one that it has used is closed


def one_switch() -> Site:
    """Two hosts on ports 1 and 2 of one switch."""
    first, second = default_wiring(Network("pair", ("s1", "s2"), ())).hosts
    hosts = first, replace(second, node="s1", port=2)
    return Site(Network("one", ("s1",), ()), {}, Wiring((), hosts))


def every_stage(site: Site, rules: int = 8, bins: int = 1024, idle: float = 1.0) -> Program:
    """Splitway, set up so that each packet goes through all that it can."""
    config = wired_configs(site)["s1"]
    config.rules = [
        Rule(Match(dst_ports=(port, port)), Verdict.DROP) for port in range(20, 20 + rules)
    ]
    for group_id, group in config.groups.items():
        config.groups[group_id] = replace(
            group, bins=group.bins * bins, idle=idle, shares={group.bins[0]: 1}
        )
    # The hosts answer no echo, so their ports are given all the time that there is.
    config.ports = dict.fromkeys(config.ports, PortRole.CORE)
    config.watches = dict.fromkeys(config.ports, Watch(2**16 - 1, 0))
    return pipeline_config(), schema.table_entries(config)


def without_protection(program: Program) -> Program:
    """The program compiled without fast reroute's lines, so that p4c drops its variables too."""
    stages = "detour|echo_clock|echo_arrival|link_watch"
    registers = "next_tick|has_heard|last_sent"
    lines = rf"({stages})\.apply.*|({registers})\.\w+\(.*"
    with tempfile.TemporaryDirectory() as scratch:
        sources = Path(shutil.copytree(build.ROOT / "p4src", Path(scratch, "p4src")))
        for path in sources.rglob("*.p4"):
            path.write_text(re.sub(rf"(?m)^ +({lines})$", "", path.read_text()))
        outputs = Path(scratch, "bare.json"), Path(scratch, "bare.txtpb")
        command: list[str | Path] = [
            build.COMPILER,
            "splitway.p4",
            "-o",
            outputs[0],
            "--p4runtime-files",
            outputs[1],
        ]
        subprocess.run(command, cwd=sources, check=True, capture_output=True)
        config = load_config(*outputs)
    tables = Codec(config.p4info).sizes.keys() - {CLONE_SESSIONS}
    return config, {name: entries for name, entries in program[1].items() if name in tables}


def plain_router(site: Site) -> Program:
    """The yardstick, compiled afresh."""
    with tempfile.TemporaryDirectory() as scratch:
        outputs = Path(scratch, "router.json"), Path(scratch, "router.txtpb")
        compile_p4(Path(__file__).parent, "plain_router.p4", *outputs)
        config = load_config(*outputs)
    codec = Codec(config.p4info)
    routes = {
        codec.tables["routes"].key(dst=(int(host.address.ip), 32)): codec.action(
            "to_neighbor", port=host.port, src_mac=host.gateway_mac, dst_mac=host.mac
        )
        for host in site.wiring.hosts
    }
    return config, {"routes": routes}


async def install(address: str, program: Program) -> None:
    """Load a program and its entries."""
    config, tables = program
    switch = Switch("s1", GrpcTransport(address, 0), config)
    await switch.open()
    order = [[(operation, table) for operation in Operation for table in tables]]
    outcome = await Reconciler({"s1": switch}, order).apply({"s1": tables})
    outcome.require_complete()
    await switch.close()


@contextlib.contextmanager
def running(site: Site, kind: SwitchKind, program: Program) -> Iterator[Any]:
    """A Mininet whose switch forwards."""
    endpoint = Endpoint(address=f"127.0.0.1:{free_port()}")
    with emulate(site, {"s1": endpoint}, kind, Recording()) as net:
        _LOOP.run_until_complete(install(endpoint.address, program))
        for host in site.wiring.hosts:
            net[host.name].cmd(f"arp -s {host.gateway} {mac_text(host.gateway_mac)}")
        yield net
