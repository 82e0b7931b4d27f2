"""Runs of a few milliseconds on a fabric, against what its links allow."""

import asyncio
import re

import numpy as np
import pytest

from splitway.simulator.run import run_flows
from splitway.simulator.timers import simulated_policy
from splitway.simulator.workload import scenario_flows
from tests.simulator.scenarios import ECMP, scenario_of, simulated, slow_cases

FAT_TREE = {
    "network": {"kind": "fat_tree", "k": 4, "capacity": "10G", "delay": "1 us"},
    "policy": ECMP,
}
BITS_A_SECOND = 10e9
TCP = {"kind": "cubic", "min_rto": "1 ms"}


def traced(*rows, **traffic):
    lines = [",".join(map(str, row)) for row in [("start", "src", "dst", "bytes"), *rows]]
    traffic = {"tcp": TCP, "flows": "trace.csv"} | traffic
    return simulated(FAT_TREE, traffic=traffic, files={"trace.csv": "\n".join(lines)})


def test_a_lone_flow_has_a_slowdown_of_about_one():
    # Within a switch, within a pod, and across the core.
    flows = [(dst, size) for dst in ("h2", "h3", "h16") for size in (100, 14_000, 100_000, 10**6)]
    columns = traced(*((f"{2 * n} ms", "h1", *flow) for n, flow in enumerate(flows))).flows
    assert list(zip(columns["dst"], columns["bytes"], strict=True)) == flows
    assert list(columns["slowdown"]) == pytest.approx([1] * len(flows), abs=0.1)
    for (_, size), seconds in zip(flows, columns["completion"], strict=True):
        assert 0 < seconds - size * 8 / BITS_A_SECOND < 0.05 * seconds + 80e-6


@pytest.mark.parametrize("kind", ["dctcp", *slow_cases("cubic", "newreno", "reno")])
def test_an_incast_takes_no_less_than_its_receivers_link_allows(kind):
    pattern = {"kind": "incast", "senders": 15}
    traffic = {"tcp": TCP | {"kind": kind}, "pattern": pattern, "flow_size": "200 kB"}
    seconds = np.array(simulated(FAT_TREE, traffic=traffic).flows["completion"])
    least = 15 * 200_000 * 8 / BITS_A_SECOND
    assert len(seconds) == 15
    assert least < seconds.max() < 5 * least


@pytest.mark.parametrize("drain", [0, 1])
def test_every_flow_finishes_or_counts_as_unfinished(drain):
    rows = [(0, "h1", "h9", 1000), (0, "h5", "h13", 3_000_000)]
    completion = traced(*rows, duration="1 ms", drain=drain).completions["all"]
    assert (completion.finished, completion.unfinished) == ((2, 0) if drain else (1, 1))


def test_a_short_run_keeps_its_rates_and_balances_in_microseconds():
    policy = ECMP | {"balancer": {"kind": "balanced", "interval": "250 us"}, "pinning": "50 us"}
    traffic = {
        "tcp": TCP,
        "load": "50%",
        "flow_size": "20 kB",
        "shape": "fixed",
        "duration": "2 ms",
    }
    result = simulated(FAT_TREE, policy=policy, traffic=traffic)
    assert len(result.samples) >= 10
    assert result.completions["all"].finished == pytest.approx(
        16 * 5e9 * 2e-3 / 8 / 20_800, rel=0.1
    )
    assert not result.completions["all"].unfinished
    assert result.messages["read"] >= 8 * 8
    assert result.messages["write"]


@pytest.mark.parametrize(
    ("delay", "policy", "times"),
    [
        ("1 us", {"balancer": "balanced"}, (500e-6, 800e-6)),
        ("1 us", {"balancer": {"kind": "thr", "interval": "80 ms"}}, (0, 0.08)),
        ("1 us", {"balancer": "balanced", "pinning": "50 ms"}, (0.05, 800e-6)),
        ("1 ms", {"balancer": "balanced"}, (0.05, 0.08)),
    ],
)
def test_only_a_data_centres_default_times_are_shortened(delay, policy, times):
    network = FAT_TREE["network"] | {"delay": delay}
    used = simulated_policy(scenario_of(network=network, policy=policy, traffic={"load": 0.1}))
    assert (used.pin_idle, used.balancer.interval) == pytest.approx(times)


def test_only_the_records_of_finished_flows_are_kept():
    traffic = {"tcp": TCP, "load": "20%", "flow_size": 1000, "shape": "fixed", "duration": "10 ms"}
    scenario = scenario_of(FAT_TREE, traffic=traffic)
    pool_sizes = []

    async def look(network, _):
        pool_sizes.append(len(network.clock.world.traffic.connections))

    result = asyncio.run(run_flows(scenario, scenario_flows(scenario, 0), instrument=look))
    assert result.completions["all"].finished > 35_000
    assert not result.drops
    assert pool_sizes[-1] == pool_sizes[3] <= 8192


def test_a_load_is_never_scaled(splitway):
    # The controller would see every flow, so that few packets are allowed; the event ends them.
    fast = """
        network: {links: [[s, t, 400G]]}
        hosts: {x: {at: s, capacity: 400G}, y: {at: t, capacity: 400G}}
        policy: {routing: reactive}
        traffic: {load: 50%, duration: 0.1 s, drain: 0}
        events: [{at: 1 us, demands: [[s, t, 1]]}]
    """
    finished = splitway("simulate", splitway.write("s.yaml", fast), "--json")
    assert re.search(r'"rate_scale": 1\b', finished.stdout)
    assert "about 3.4 million packets" in finished.stderr
