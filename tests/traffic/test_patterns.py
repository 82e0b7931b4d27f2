"""The flows of a load and a pattern, as a scenario gives them."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import splitway
from splitway.errors import InputError
from splitway.model.flow_sizes import PUBLISHED_SIZES
from splitway.simulator.workload import scenario_flows
from tests.simulator.scenarios import scenario_of

FABRIC = {
    "network": {"kind": "leaf_spine", "leaves": 3, "spines": 2, "hosts": 4, "capacity": "10G"}
}
TRAFFIC = {
    "kind": "tcp",
    "load": "60%",
    "flow_size": "20 kB",
    "shape": "fixed",
    "duration": "40 ms",
}


def loaded(*sections, **traffic):
    return scenario_of(FABRIC, *sections, traffic=TRAFFIC | traffic)


def flows_of(scenario, seed=0):
    """The start, sender, receiver and size of each flow of a run."""
    hosts = scenario.site.wiring.hosts
    rows = (
        (start, hosts[sender], hosts[receiver], size)
        for batch in scenario_flows(scenario, seed)
        for start, sender, receiver, size in zip(
            batch.starts, batch.senders, batch.receivers, batch.sizes, strict=True
        )
    )
    return list(itertools.takewhile(lambda row: row[0] < scenario.traffic.duration, rows))


def rates(scenario, key):
    """The Mbit/s of frames that a run offers, by `key(sender, receiver)`."""
    sums = Counter()
    for _, sender, receiver, size in flows_of(scenario):
        sums[key(sender, receiver)] += size * 8e-6 * 1518 / 1460 / scenario.traffic.duration
    return sums


@pytest.mark.parametrize(
    ("pattern", "partners"), [("all_to_all", 11), ("cross_rack", 8), ("permutation", 1)]
)
def test_every_host_sends_and_receives_the_load_and_planners_see_it(pattern, partners):
    scenario = loaded(pattern=pattern)
    at_load = pytest.approx([6000] * 12, rel=0.1)
    assert list(rates(scenario, lambda sender, _: sender.name).values()) == at_load
    assert list(rates(scenario, lambda _, receiver: receiver.name).values()) == at_load
    pairs = rates(scenario, lambda *pair: pair)
    assert len(pairs) == 12 * partners
    assert all(sender != receiver for sender, receiver in pairs)
    by_switch = rates(scenario, lambda sender, receiver: (sender.node, receiver.node))
    crossing = {pair: rate for pair, rate in by_switch.items() if len(set(pair)) == 2}
    assert dict(scenario.site.demands) == pytest.approx(crossing, rel=0.1)


@settings(max_examples=15, deadline=None)
@given(st.lists(st.tuples(st.sampled_from("abc"), st.integers(1, 400)), min_size=1, max_size=6))
def test_unlike_hosts_never_send_to_their_own_rack_under_cross_rack(placed):
    placed = [("b", 10), *placed, ("a", 25)]
    hosts = {f"x{n}": {"at": at, "capacity": rate} for n, (at, rate) in enumerate(placed)}
    network = {"links": [["a", "b", 100], ["b", "c", 100]]}
    scenario = loaded({"network": network, "hosts": hosts}, pattern="cross_rack", duration=1)
    assert all(sender.node != receiver.node for _, sender, receiver, _ in flows_of(scenario))
    offered = 0.6 * sum(host.capacity for host in scenario.site.wiring.hosts)
    assert sum(scenario.site.demands.values()) == pytest.approx(offered)


def test_an_incast_comes_in_bursts_that_load_its_receiver():
    scenario = loaded(pattern={"kind": "incast", "senders": 7}, shape=None)
    flows = flows_of(scenario)
    assert set(Counter(start for start, *_ in flows).values()) == {7}
    assert len({sender for _, sender, _, _ in flows}) == 7
    assert {size for *_, size in flows} == {20_000}
    (rate,) = rates(scenario, lambda _, receiver: receiver).values()
    assert rate == pytest.approx(6000, rel=0.01)


@pytest.mark.parametrize(("pattern", "count"), [("incast", 11), ("permutation", 12)])
def test_without_a_load_each_sender_starts_one_flow(pattern, count):
    flows = flows_of(loaded(pattern=pattern, load=None))
    assert [start for start, *_ in flows] == [0] * count
    assert len({sender for _, sender, _, _ in flows}) == count


def test_demands_that_name_hosts_go_between_those_hosts():
    demands = [["h1", "h2", "2G"], ["h3", "h9", "4G"]]
    scenario = loaded({"demands": demands}, load=None, warmup=0)
    sent = rates(scenario, lambda sender, receiver: sender.name + receiver.name)
    assert sent == pytest.approx({"h1h2": 2000, "h3h9": 4000}, rel=0.1)


def test_the_seed_and_not_the_policy_decides_the_flows():
    scenario = loaded(flow_size="web_search", shape=None)
    for policy in ("ecmp", "flowlet", "thr"):
        assert flows_of(splitway.under_policy(scenario, policy), 5) == flows_of(scenario, 5)
    assert flows_of(scenario, 6) != flows_of(scenario, 5)


@pytest.mark.parametrize(
    ("name", "mean", "median"),
    [("web_search", 1_711_250, 73_077), ("data_mining", 12_658_199, 1100)],
)
def test_published_sizes_go_by_name(name, mean, median):
    sizes = loaded(flow_size=name.replace("_", "-"), shape=None).flow_sizes
    assert sizes == PUBLISHED_SIZES[name]
    assert (sizes.mean, *sizes.quantiles(np.array([0.5]))) == pytest.approx((mean, median), abs=1)


@pytest.mark.parametrize(
    ("sections", "traffic", "cause"),
    [
        ({"network": {"links": [["a", "b", 10]]}}, {}, "traffic.load.*h1 has no capacity"),
        ({"demands": [["h1", "h9", 1]]}, {}, "demands.*takes their place"),
        ({"demand_scale": 2}, {}, "demand_scale.*takes their place"),
        ({}, {"pattern": {"kind": "incast", "senders": 12}}, "at most 11 senders"),
        ({}, {"pattern": "cross_rack", "load": None}, "needs a load"),
        ({}, {"long_flows": 9}, "long_flows needs"),
        ({}, {"flows": "trace.csv"}, "load does not go with flows"),
        ({}, {"flow_size": "web_serch"}, "one of web_search, data_mining"),
    ],
)
def test_traffic_that_cannot_be_made_is_refused(sections, traffic, cause):
    with pytest.raises(InputError, match=cause):
        loaded(sections, **traffic)
