"""A prefix at several edges counts toward the one that its ingress takes."""

from ipaddress import IPv4Address

import pytest

from splitway.controller.metering.meter import MatrixMeter
from splitway.controller.metering.totals import matrix_between
from splitway.model.forwarding import FiveTuple
from splitway.traffic.frames import UDP, udp_frame
from tests.controller.rig import rigged
from tests.controller.routing.test_exits import (
    ADDRESSES,
    POLICIES,
    Customers,
    scenario_with,
)

PUNTS = POLICIES["labels"] | {"rules": [{"action": "controller", "at": ["i"]}]}
BYTES = 1000


def send_to_each_prefix(rig, source):
    host = rig.hosts[source]
    for address in ADDRESSES:
        flow = FiveTuple(int(host.address.ip), int(IPv4Address(address)), UDP, 1, 80)
        rig.network.switches[source].receive(host.port, udp_frame(host, flow, BYTES))


@pytest.mark.parametrize(
    "policy", [POLICIES["labels"], POLICIES["hybrid"], PUNTS], ids=["labels", "hybrid", "punts"]
)
def test_the_demands_follow_the_exits(tmp_path, policy):
    with rigged(scenario_with(tmp_path).site, supervised=True, **policy) as rig:
        customers = Customers(rig)
        meter = MatrixMeter(rig.controller, rig.scenario)

        def packets_by_pair():
            rig.run(meter.sample())
            start = meter.totals.copy()
            send_to_each_prefix(rig, "i")
            send_to_each_prefix(rig, "a")
            rig.advance(0.1)
            rig.run(meter.sample())
            demands = matrix_between(start, meter.totals).demands
            return {"".join(pair): rate / 8e-5 / BYTES for pair, rate in demands.items()}

        rig.advance(0.5)
        expected = {"ia": 2, "ib": 1, "ic": 1, "ab": 1, "ac": 1}
        assert packets_by_pair() == pytest.approx(expected, rel=0.003)
        customers.kill("a")
        expected = {"ib": 2, "ic": 2, "ab": 2, "ac": 2}
        assert packets_by_pair() == pytest.approx(expected, rel=0.003)
        assert ("the routes changed",) in meter.totals.skipped
