"""Linux TCP and small datagrams: our pipeline against a plain router, and switch against switch.

The cases take turns. A ratio is taken within each turn, and the median of the turns is shown.
"""

import argparse
import contextlib
import json
import statistics
import subprocess
from collections.abc import Iterator, Sequence
from typing import Any

from benchmarks.switch.open_loop import Sender
from benchmarks.switch.programs import (
    CASES,
    Programs,
    every_stage,
    install,
    one_switch,
    plain_router,
    three_in_line,
)
from splitway.cli.output import print_table
from splitway.lab.emulation import Recording, emulate
from splitway.lab.switches import SwitchProcess, free_port
from splitway.model.choices import SwitchKind
from splitway.model.settings.connections import Endpoint
from splitway.model.site import Site
from splitway.model.wiring import mac_text

TARGETS = {"minimal profile": 0.75, "default scenario": 0.65, "every stage": 0.55}
BMV2_AT = {"ingress": "s1", "core": "s2", "egress": "s3"}
"""Which of three switches in a line is BMv2. They push, swap and pop the label of TCP's data."""

_TIMEOUT = 30


@contextlib.contextmanager
def running(site: Site, bmv2_node: str | None) -> Iterator[Any]:
    """A Mininet of blank switches. All but `bmv2_node` are embedded ones, which are far quicker."""
    endpoints = {node: Endpoint(address=f"127.0.0.1:{free_port()}") for node in site.network.nodes}
    with contextlib.ExitStack() as cleanup:
        net = cleanup.enter_context(emulate(site, endpoints, SwitchKind.EMBEDDED, Recording()))
        if bmv2_node:
            switch = net[bmv2_node]
            switch.process.stop()
            ports = [f"-i{port}@{interface}" for port, interface in switch.intfs.items() if port]
            switch.process = cleanup.enter_context(SwitchProcess(SwitchKind.BMV2, ports))
            switch.process.wait_until_listening()
        for host in site.wiring.hosts:
            net[host.name].cmd(f"arp -s {host.gateway} {mac_text(host.gateway_mac)}")
        yield net


def load(net: Any, programs: Programs) -> None:
    """Give each switch its program."""
    for node, program in programs.items():
        install(net[node].process.address, program)


def tcp_rate(net: Any, site: Site, seconds: int) -> float:
    """The Mbit/s of one flow."""
    client, server = (net[host.name] for host in site.wiring.hosts)
    listen = _iperf3(server, "--server", "--one-off", "--forceflush")
    send = _iperf3(client, "--client", server.IP(), "--time", str(seconds), "--json")
    with subprocess.Popen(listen, stdout=subprocess.PIPE) as listener:
        try:
            assert listener.stdout
            listener.stdout.readline()  # it is listening
            report = subprocess.check_output(send, timeout=seconds + _TIMEOUT)
        finally:
            listener.kill()
    return float(json.loads(report)["end"]["sum_received"]["bits_per_second"] / 1e6)


def _iperf3(host: Any, *arguments: str) -> list[str]:
    return ["nsenter", "--net", f"--target={host.pid}", "iperf3", *arguments]


def compare_tcp(site: Site, node: str, turns: int, seconds: int) -> None:
    """Print TCP's rate for each case, with BMv2 at `node`."""
    cases = {name: programs(site) for name, programs in CASES.items()}
    rates: dict[str, list[float]] = {name: [] for name in cases}
    with running(site, node) as net:
        for _ in range(turns):
            for name, programs in cases.items():
                load(net, programs)
                rates[name].append(tcp_rate(net, site, seconds))
    rows = []
    for name, own in rates.items():
        ratios = [rate / plain for rate, plain in zip(own, rates["plain router"], strict=True)]
        rate = f"{statistics.median(own):,.0f}"
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        target = str(TARGETS.get(name, ""))
        rows.append((name, rate, f"{statistics.median(ratios):.2f}", spread, target))
    print_table(("Case", "TCP (Mbit/s)", "Of the plain router", "Over the turns", "Target"), rows)


def compare_switches(turns: int, seconds: int) -> None:
    """Print TCP's rate and those of small packets, for one switch of either kind."""
    site = one_switch()
    cases = {
        "plain router on BMv2": ("s1", plain_router(site)),
        "every stage on BMv2": ("s1", every_stage(site)),
        "every stage on the embedded switch": (None, every_stage(site)),
    }
    results: dict[str, list[Sequence[float]]] = {name: [] for name in cases}
    for _ in range(turns):
        for name, (bmv2_node, programs) in cases.items():
            with running(site, bmv2_node) as net, contextlib.closing(Sender(net, site)) as sender:
                load(net, programs)
                results[name].append((tcp_rate(net, site, seconds), *sender.rates()))
    rows = []
    for name, runs in results.items():
        medians = (statistics.median(values) for values in zip(*runs, strict=True))
        rows.append((name, *(f"{median:,.0f}" for median in medians)))
    columns = ("Case", "TCP (Mbit/s)", "Small packets a second", "With any loss", "Sent at most")
    print_table(columns, rows)


def main() -> None:
    """Run one comparison."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("comparison", choices=(*BMV2_AT, "embedded"))
    parser.add_argument("--turns", type=int, default=5)
    parser.add_argument("--seconds", type=int, default=3, help="of each TCP flow")
    options = parser.parse_args()
    if options.comparison in BMV2_AT:
        compare_tcp(three_in_line(), BMV2_AT[options.comparison], options.turns, options.seconds)
    else:
        compare_switches(options.turns, options.seconds)


if __name__ == "__main__":
    main()
