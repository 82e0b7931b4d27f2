"""Linux TCP and small datagrams: our pipeline against a plain router, and switch against switch.

The cases take turns, and the median of each is shown.
"""

import contextlib
import json
import statistics
from typing import Any

from benchmarks.switch.open_loop import Sender
from benchmarks.switch.programs import (
    Program,
    every_stage,
    one_switch,
    plain_router,
    running,
    without_protection,
)
from splitway.cli.output import print_table, say
from splitway.model.choices import SwitchKind
from splitway.model.site import Site

ROUNDS = 5
SECONDS = 3


def tcp_rate(net: Any) -> float:
    """The Mbit/s of one flow."""
    net["h2"].cmd("iperf3 --server --daemon --one-off; sleep 0.2")
    report = net["h1"].cmd(f"iperf3 --client {net['h2'].IP()} --time {SECONDS} --json")
    return float(json.loads(report)["end"]["sum_received"]["bits_per_second"] / 1e6)


def measure(site: Site, kind: SwitchKind, program: Program) -> tuple[float, ...]:
    """TCP's Mbit/s, and then the `Rates` of small packets."""
    with running(site, kind, program) as net, contextlib.closing(Sender(net, site)) as sender:
        return tcp_rate(net), *sender.rates()


def main() -> None:
    """Run the cases and print the ratios."""
    site = one_switch()
    ours = every_stage(site)
    cases = {
        "plain router on BMv2": (SwitchKind.BMV2, plain_router(site)),
        "Splitway without protection on BMv2": (SwitchKind.BMV2, without_protection(ours)),
        "Splitway on BMv2": (SwitchKind.BMV2, ours),
        "Splitway on the embedded switch": (SwitchKind.EMBEDDED, ours),
    }
    rounds = [[measure(site, *case) for case in cases.values()] for _ in range(ROUNDS)]
    medians = [
        [statistics.median(values) for values in zip(*runs, strict=True)]
        for runs in zip(*rounds, strict=True)
    ]
    print_table(
        ("Case", "TCP (Mbit/s)", "Small packets a second", "With any loss", "Sent at most"),
        ((name, *(f"{each:,.0f}" for each in m)) for name, m in zip(cases, medians, strict=True)),
    )
    plain, bare, bmv2, embedded = medians
    for column, name in enumerate(("TCP", "Small packets", "With any loss")):
        say(f"{name}: Splitway against the plain router {bmv2[column] / plain[column]:.2f}")
        say(f"{name}: with protection against without {bmv2[column] / bare[column]:.2f}")
        say(f"{name}: embedded against BMv2 {embedded[column] / bmv2[column]:.1f} (target 10)")


if __name__ == "__main__":
    main()
