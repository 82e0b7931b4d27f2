"""Masks that are fitted to a sample of traffic."""

import asyncio
from collections import Counter
from ipaddress import IPv4Address, IPv4Network
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import splitway
from splitway.controller.core.controller import Controller
from splitway.controller.core.fabric import Fabric
from splitway.controller.factory import make_agents
from splitway.formats.scenarios.policies import under_policy
from splitway.lab.relay import RelayedNetwork
from splitway.model.address_sample import hosts_of
from splitway.model.forwarding import FiveTuple
from splitway.pipeline.counters import CounterName
from splitway.traffic.frames import UDP, udp_frame

# The optimum is 3:1 at a, and then 2:1 at b.
NETWORK = """
network:
  links: [[a, b, 30], [a, d, 10], [b, d, 20], [b, c, 10], [c, d, 10]]
edges: [a, d]
demands: [[a, d, 20]]
prefixes: {a: [100.0.0.0/8], d: [144.0.0.0/8]}
traffic: {duration: 4}
"""
PLANES = [{"path": list("abd"), "share": 3}, {"path": list("ad"), "share": 2}]


def skewed(field):
    """A few hundred servers, whose addresses all end in .1, and each one's packets."""
    generator = np.random.default_rng(0)
    first = 100 if field == "src" else 144
    addresses = first << 24 | generator.integers(2**16, size=300) << 8 | 1
    return {int(address): 1 + 60 // rank for rank, address in enumerate(addresses, 1)}


def scenario_in(folder, field="dst", rows=None, **policy):
    lines = (f"{IPv4Address(a)},{1000 * n}" for a, n in (rows or skewed(field)).items())
    (folder / "flows.csv").write_text("\n".join([f"{field},bytes", *lines]))
    policy = {"splitter": {"kind": "masks", "field": field, "traffic": "flows.csv"}} | policy
    path = folder / "fitted.yaml"
    path.write_text(f"{NETWORK}policy: {policy}")
    return splitway.load_scenario(path)


@pytest.mark.parametrize("field", ["dst", "src"])
def test_switches_in_series_split_the_files_traffic_where_uniform_masks_fail(tmp_path, field):
    scenario = scenario_in(tmp_path, field)
    fitted = splitway.simulate(scenario)
    assert len(fitted.splits) == 2 and fitted.measured_mlu == pytest.approx(0.5, abs=0.025)
    if field == "dst":
        assert splitway.simulate(under_policy(scenario, "masks")).measured_mlu > 0.6


@pytest.mark.parametrize("rules", [[], [{"planes": PLANES}]], ids=["plan", "planes"])
def test_real_switches_count_the_wanted_shares(tmp_path, switch_kind, rules):
    scenario = scenario_in(tmp_path, rules=rules, protection="off")
    site = scenario.site
    packets = Counter(skewed("dst"))
    sender = site.wiring.hosts[0]
    flows = (FiveTuple(100 << 24, dst, UDP, 5000, 6000) for dst in packets.elements())

    async def counted():
        with RelayedNetwork(site, switch_kind) as network:
            fabric = Fabric(site, network.transports(), lambda: 0)
            async with Controller(fabric, make_agents(fabric, scenario)):
                network.carry(((sender, udp_frame(sender, f, 100)) for f in flows), lambda *_: None)
                return (await fabric.read(CounterName.PATHS))["a"][CounterName.PATHS]

    busiest = max(count.packets for count in asyncio.run(counted()).values())
    assert busiest / packets.total() == pytest.approx(0.6 if rules else 0.75, abs=0.002)


def test_rows_behind_no_host_are_counted_and_a_file_of_only_those_is_refused(tmp_path):
    site = scenario_in(tmp_path, rows={144 << 24: 3, 9 << 24: 1}).site
    assert "skipped 1 of the rows of flows.csv, with 25.0% of its bytes" in site.assumptions[-1]
    with pytest.raises(splitway.InputError, match="no dst address lies behind a host"):
        scenario_in(tmp_path, rows={9 << 24: 1})
    with pytest.raises(splitway.InputError, match="only masks"):
        scenario_in(tmp_path, splitter={"kind": "bins", "traffic": "flows.csv"})


PREFIXES = st.tuples(st.integers(0, 15), st.integers(0, 4)).map(
    lambda each: IPv4Network((each[0] << 28, each[1]), strict=False)
)


@given(st.lists(PREFIXES, min_size=1, max_size=8, unique=True))
def test_an_address_belongs_to_the_host_with_its_longest_prefix(prefixes):
    hosts = [SimpleNamespace(prefixes=(prefix,)) for prefix in prefixes]
    addresses = np.arange(16, dtype=np.uint32) << 28 | 7
    for address, found in zip(addresses.tolist(), hosts_of(addresses, hosts), strict=True):
        holding = [(p.prefixlen, n) for n, p in enumerate(prefixes) if IPv4Address(address) in p]
        assert found == max(holding, default=(0, -1))[1]
