"""The ideal times against the simulator's own, which knows nothing of them."""

import asyncio
import random

import numpy as np
import pytest

from splitway.model.flows import Flow
from splitway.simulator.run import run_flows
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import TCP, UDP
from tests.simulator.scenarios import ECMP, scenario_of

SIZES = (1, 1460, 1461, 14_000, 100_000, 1_000_000)


def result_of(links, traffic, starts_and_sizes, **more):
    scenario = scenario_of(
        network={"links": links},
        demands=[["a", "d", 1]],
        policy=ECMP | {"protection": "off"},
        traffic={"warmup": 0, "queue": 2000, "duration": 40} | traffic,
        **more,
    )
    ends = [scenario.site.wiring.hosts_at[node][0] for node in "ad"]
    protocol = TCP if scenario.traffic.kind == "tcp" else UDP
    generator = random.Random(0)
    flows = [
        Flow(start, *ends, random_flow(*ends, protocol, generator), size)
        for start, size in starts_and_sizes
    ]
    return asyncio.run(run_flows(scenario, flows))


@pytest.mark.parametrize(
    "traffic",
    [{"kind": "tcp", "access_delay": "3 us"}, {"tcp": "newreno"}, {"flow_rate": "2G"}],
    ids=["reno", "newreno", "udp"],
)
@pytest.mark.parametrize("delay", ["1 us", "10 ms"])
def test_a_lone_flows_slowdown_is_one(traffic, delay):
    links = [["a", "b", "10G", delay], ["b", "c", "1G", delay], ["c", "d", "40G", delay]]
    flows = result_of(links, traffic, zip(range(0, 40, 5), SIZES, strict=False)).flows
    assert flows["bytes"].tolist() == list(SIZES)
    assert flows["slowdown"].min() > 1 - 1e-6
    assert flows["slowdown"].max() < 1.04  # the ideal has no label, and no options in a SYN
    assert not flows["retransmits"].any()


def test_flows_that_share_a_link_are_slowed_by_their_number():
    flows = result_of([["a", "d", "1G", "1 us"]], {"kind": "tcp"}, [(1, 3_000_000)] * 4).flows
    assert flows["slowdown"] == pytest.approx([4] * 4, rel=0.1)


def test_the_size_classes_end_where_their_titles_say():
    flows = enumerate((100_000, 100_001, 999_999, 1_000_000))
    by_size = result_of([["a", "d", "1G"]], {"kind": "tcp"}, flows).completions
    assert [by_size[size].finished for size in ("all", "small", "large")] == [4, 1, 1]


def test_an_unfinished_flow_has_its_retransmissions_but_no_times():
    cut = {"at": 1.1, "link": ["a", "d"], "state": "down"}
    traffic = {"kind": "tcp", "duration": 3, "drain": 0}
    flows = result_of([["a", "d", 10]], traffic, [(0, 1000), (1, 10**7)], events=[cut]).flows
    assert np.isnan(flows["completion"]).tolist() == [False, True]
    assert np.isnan(flows["slowdown"]).tolist() == [False, True]
    assert flows["retransmits"].tolist() == [0, 3]  # after 0.2 s, and then 0.4 s and 0.8 s more
