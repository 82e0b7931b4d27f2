"""Linux TCP through one switch: our pipeline against a plain router, and switch against switch.

Needs root, the lab's tools, BMv2 and p4c. The cases take turns, and the median of each is shown.
"""

import asyncio
import json
import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from finsy.proto import p4r

from splitway.cli.output import print_table, say
from splitway.controller.core.wired_state import wired_configs
from splitway.lab.emulation import Recording, emulate
from splitway.lab.switches import free_port
from splitway.model.choices import SwitchKind
from splitway.model.forwarding import Match, Rule, Verdict
from splitway.model.network import Network
from splitway.model.settings.connections import Endpoint
from splitway.model.site import Site
from splitway.model.wiring import Wiring, default_wiring, mac_text
from splitway.pipeline import schema
from splitway.pipeline.build import compile_p4
from splitway.pipeline.compiled import load_config, pipeline_config
from splitway.runtime.codec import Codec
from splitway.runtime.entries import Operation, Tables
from splitway.runtime.grpc_transport import GrpcTransport
from splitway.runtime.reconciler import Reconciler
from splitway.runtime.switch import Switch

ROUNDS = 5
SECONDS = 3
SMALL_SEGMENT = 128

Program = tuple[p4r.ForwardingPipelineConfig, Tables]


def one_switch() -> Site:
    """Two hosts on ports 1 and 2 of one switch."""
    first, second = default_wiring(Network("pair", ("s1", "s2"), ())).hosts
    hosts = first, replace(second, node="s1", port=2)
    return Site(Network("one", ("s1",), ()), {}, Wiring((), hosts))


def every_stage(site: Site) -> Program:
    """Splitway, set up so that each packet goes through all that it can."""
    config = wired_configs(site)["s1"]
    config.rules = [Rule(Match(dst_ports=(port, port)), Verdict.DROP) for port in range(20, 28)]
    for group_id, group in config.groups.items():
        config.groups[group_id] = replace(
            group, bins=group.bins * 1024, idle=1.0, shares={group.bins[0]: 1}
        )
    return pipeline_config(), schema.table_entries(config)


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
    (await Reconciler({"s1": switch}, order).apply({"s1": tables})).require_complete()
    await switch.close()


def measure(site: Site, kind: SwitchKind, program: Program) -> tuple[float, float]:
    """Mbit/s with full segments, and packets a second, both ways together, with small ones."""
    endpoint = Endpoint(address=f"127.0.0.1:{free_port()}")
    with emulate(site, {"s1": endpoint}, kind, Recording()) as net:
        asyncio.run(install(endpoint.address, program))
        for host in site.wiring.hosts:
            net[host.name].cmd(f"arp -s {host.gateway} {mac_text(host.gateway_mac)}")
        net["h2"].cmd("iperf3 --server --daemon; sleep 0.2")
        client = f"iperf3 --client {net['h2'].IP()} --time {SECONDS} --json"
        rate = json.loads(net["h1"].cmd(client))["end"]["sum_received"]["bits_per_second"]
        before, start = _received(net), time.monotonic()
        net["h1"].cmd(f"{client} --set-mss {SMALL_SEGMENT} --window 16K")
        return rate / 1e6, (_received(net) - before) / (time.monotonic() - start)


def _received(net: Any) -> int:
    links = (json.loads(host.cmd("ip -json -stats link show eth0"))[0] for host in net.hosts)
    return sum(link["stats64"]["rx"]["packets"] for link in links)


def main() -> None:
    """Run the cases and print the ratios."""
    site = one_switch()
    ours = every_stage(site)
    cases = {
        "plain router on BMv2": (SwitchKind.BMV2, plain_router(site)),
        "Splitway on BMv2": (SwitchKind.BMV2, ours),
        "Splitway on the embedded switch": (SwitchKind.EMBEDDED, ours),
    }
    rounds = [[measure(site, *case) for case in cases.values()] for _ in range(ROUNDS)]
    plain, bmv2, embedded = medians = [
        [statistics.median(values) for values in zip(*runs, strict=True)]
        for runs in zip(*rounds, strict=True)
    ]
    print_table(
        ("Case", "TCP (Mbit/s)", "Small packets a second"),
        ((name, f"{m[0]:.0f}", f"{m[1]:,.0f}") for name, m in zip(cases, medians, strict=True)),
    )
    say(f"Splitway against the plain router, in Mbit/s: {bmv2[0] / plain[0]:.2f} (target 0.65)")
    say(f"Embedded against BMv2, in packets a second: {embedded[1] / bmv2[1]:.2f} (target 1)")


if __name__ == "__main__":
    main()
