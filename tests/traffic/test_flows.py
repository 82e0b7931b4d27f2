import random
from collections import Counter
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Interface, IPv4Network

import numpy as np
import pytest

from splitway.model.default_wiring import default_wiring
from splitway.model.flow_sizes import Pareto
from splitway.traffic.flows import FlowDrawer, poisson_flows, random_flow
from splitway.traffic.frames import TCP, UDP
from tests.support import DIAMOND


def test_the_flows_add_up_to_the_demands():
    demands = {("a", "d"): 30, ("b", "c"): 10}
    sizes = [(0.9, Pareto(1000)), (0.1, Pareto(5000, 4))]
    generator = np.random.default_rng(0)
    rates = Counter()
    wiring = default_wiring(DIAMOND)
    for batch in poisson_flows(wiring, demands, sizes, TCP, generator, period=(1, 7)):
        assert ((batch.starts >= 1) & (batch.starts < 7)).all()
        for sender, receiver, size in zip(batch.senders, batch.receivers, batch.sizes, strict=True):
            rates[wiring.hosts[sender].node, wiring.hosts[receiver].node] += size * 8e-6 / 6
    assert rates == pytest.approx(demands, rel=0.05)


def addresses_in_batches(wiring, count):
    zeros = np.zeros(count, np.int64)
    batch = FlowDrawer(wiring, [("a", "d")], UDP).draw(
        zeros, zeros, zeros, np.random.default_rng(0)
    )
    return batch.tuples[:, :2].tolist()


def addresses_one_by_one(wiring, count):
    generator = random.Random(0)
    return [random_flow(*wiring.hosts, UDP, generator)[:2] for _ in range(count)]


@pytest.mark.parametrize("draw", [addresses_in_batches, addresses_one_by_one])
class TestAddresses:
    def drawn(self, draw, prefix, **receiver_fields):
        wiring = default_wiring(DIAMOND, edges="ad")
        sender, receiver = wiring.hosts
        receiver = replace(receiver, prefixes=(IPv4Network(prefix),), **receiver_fields)
        pairs = draw(replace(wiring, hosts=(sender, receiver)), 3000)
        return [set(map(IPv4Address, column)) for column in zip(*pairs, strict=True)]

    def test_all_of_a_subnet_are_drawn_but_its_broadcasts_and_its_gateway(self, draw):
        for addresses in self.drawn(draw, "10.0.3.0/24"):
            assert {address.packed[3] for address in addresses} == set(range(1, 254))

    def test_a_default_route_gives_no_martian(self, draw):
        _, destinations = self.drawn(draw, "0.0.0.0/0")
        assert {address.packed[0] for address in destinations} == set(range(1, 224)) - {127}

    def test_both_of_a_point_to_point_subnet_are_drawn(self, draw):
        _, destinations = self.drawn(draw, "10.9.0.0/31", address=IPv4Interface("10.9.0.0/31"))
        assert destinations == set(IPv4Network("10.9.0.0/31"))

    def test_a_prefix_with_no_usable_address_keeps_its_flows(self, draw):
        assert self.drawn(draw, "127.0.0.1/32")[1] == {IPv4Address("127.0.0.1")}
