"""Abilene with 30% SDN nodes among FRR routers: its links' loads, and then a link's failure."""

import json
import re
import tempfile
from pathlib import Path

import splitway
from benchmarks.routers.running import run_lab
from splitway.cli.output import print_table
from splitway.lab.switches import present_kinds
from splitway.model.wiring import switch_names

SEEDS = range(3)
LINK_RATE = 4
TRAFFIC = {"long_flows": 20_000, "segment": 500, "duration": 40}
_TIME_TO_CONVERGE = 8
_BUSY = 0.1  # of a link's capacity


def sent_bytes(folder: Path, node: str) -> dict[str, int]:
    """By interface, what the node sent between its two runs of `ip -json -stats link`."""
    before, after = (
        {row["ifname"]: row["stats64"]["tx"]["bytes"] for row in json.loads(path.read_text())}
        for path in (folder / f"{node}.before", folder / f"{node}.after")
    )
    return {name: after[name] - before[name] for name in after.keys() - {"lo"}}


def row(seed: int, folder: Path) -> list[str]:
    """Run the lab once, and compare its loads with the plan's. The seed draws plan and flows."""
    site = splitway.load_scenario("sndlib/abilene").site
    network = site.network
    names = switch_names(site.network)
    plan = splitway.make_plan(network, site.demands, "sote", iterations=2000, seed=seed)
    splitway.save_plan(plan, site, folder / "plan.json")
    (folder / "s.yaml").write_text(json.dumps({"network": "plan.json", "traffic": TRAFFIC}))
    busiest = max(network.links, key=lambda x: plan.loads[network.links.index(x)] / x.capacity)
    senders = [host.name for host in site.wiring.hosts]
    asked = [*names.values(), *senders]
    commands = [
        *(f"{name} ip -json -stats link > {name}.before" for name in asked),
        "events",
        *(f"{name} ip -json -stats link > {name}.after" for name in asked),
        "pingall",
        f"link {names[busiest.src]} {names[busiest.dst]} down",
        f"sh sleep {_TIME_TO_CONVERGE}",
        "pingall",
    ]
    options = "s.yaml", "--legacy=frr", f"--link-rate={LINK_RATE}", f"--seed={seed}"
    output = run_lab(folder, options, commands)
    if "have all their neighbours" not in output:
        raise SystemExit(output)
    sent = {name: sent_bytes(folder, name) for name in asked}
    # In the plan's units, by what the hosts really sent.
    unit = site.total_rate / sum(sum(sent[name].values()) for name in senders)
    errors = []
    for link, (port, _), load in zip(
        network.links, site.wiring.link_ports, plan.loads, strict=True
    ):
        measured = unit * sent[names[link.src]][f"{names[link.src]}-eth{port}"]
        errors.append((abs(measured - load), load, link.capacity))
    busy = [error / load for error, load, capacity in errors if load >= _BUSY * capacity]
    others = [error / load for error, load, capacity in errors if 0 < load < _BUSY * capacity]
    return [
        str(seed),
        f"{max(busy):.1%}, of {len(busy)}",
        f"{max(others, default=0):.1%}, of {len(others)}",
        f"{max(error / capacity for error, _, capacity in errors):.1%}",
        ", ".join(re.findall(r"\((\d+/\d+) received", output)),
    ]


def main() -> None:
    """Print a row for each seed, on BMv2 if it is present."""
    rows = []
    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as folder:
            rows.append(row(seed, Path(folder)))
    worst = ("Worst error: busy links", "Other links", "As a share of capacity")
    print_table((f"Seed, on {present_kinds()[0]}", *worst, "Pings, before and after a cut"), rows)


if __name__ == "__main__":
    main()
