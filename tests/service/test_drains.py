"""Drains in a running controller: its status, its metrics, and its reloads."""

import asyncio
import random

import pytest

from splitway.controller.core.packets import PacketIn
from splitway.controller.metering.totals import Totals
from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario
from splitway.service.drains import warn_of_overload
from splitway.service.identities import Identities
from splitway.service.metrics import metrics_text
from splitway.service.rates import between
from splitway.service.snapshot import take_snapshot
from splitway.service.status_tables import drain_lines, link_listing
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import UDP, five_tuple_of, udp_frame
from tests.controller.rig import rigged
from tests.service.bench import DIAMOND as DIAMOND_LINKS
from tests.service.bench import until

DIAMOND = {
    "network": {"capacity": 10, "links": [list(ends) for ends in ("ab", "bd", "ac", "cd")]},
    "edges": ["a", "d"],
    "demands": [["a", "d", 1]],
}


def test_status_and_the_metrics_say_when_it_is_empty_and_that_it_is_unplugged():
    site = load_scenario(DIAMOND | {"drained": [["a", "c"]]}).site
    with rigged(site, supervised=True) as rig:

        def state():
            snapshot = rig.run(take_snapshot(rig.fabric, set()))
            return between(snapshot, snapshot)

        assert drain_lines(state()) == ["drained link a - c: not yet empty"]
        rig.advance(2.5)
        assert drain_lines(state()) == ["drained link a - c: empty, and safe to unplug"]
        metrics = metrics_text(state(), {}).decode()
        assert 'splitway_drain_state{drain="link a - c",state="empty"} 1.0' in metrics
        assert 'splitway_link_drained{dst="c",port="3",src="a"} 1.0' in metrics
        assert 'splitway_link_drained{dst="b",port="2",src="a"} 0.0' in metrics
        rig.cut(4, 5)
        rig.advance(3)
        assert not state()["problems"] and "it is dead" in drain_lines(state())[0]
        assert [row[2] for row in link_listing(state()).rows[:2]] == ["drained, dead"] * 2


def test_a_reload_warns_by_the_measured_demands(caplog, monkeypatch):
    class SteadyMeter:
        seconds = 0

        async def totals(self, _seconds):
            self.seconds += 1
            totals = Totals(meter="steady", seconds=self.seconds)
            totals.from_hosts["a",] = totals.toward["a", "d"] = self.seconds * 15e6 / 8
            return totals

    monkeypatch.setattr("splitway.service.drains._MEASURE_FOR", 0)
    edited = load_scenario(DIAMOND | {"drained": ["c"]})
    asyncio.run(warn_of_overload(SteadyMeter(), edited.site, edited))
    assert not caplog.text
    asyncio.run(warn_of_overload(SteadyMeter(), load_scenario(DIAMOND).site, edited))
    assert "under the measured demands, the link from a to b is offered 150%" in caplog.text


def test_a_drain_is_refused_beside_ospf_routers():
    identities = Identities(50051, is_beside_ospf=True, reassigns=False)
    deployment = identities.deploy(load_scenario(DIAMOND | {"drained": ["c"]}))
    with pytest.raises(InputError, match=r"drained switch c.*routers would go on using it"):
        deployment.planned()


@pytest.mark.slow
def test_a_packet_that_waits_in_the_controller_outlives_the_reload(on_bench):
    async def steps(bench):
        await bench.restart()
        sender, receiver = (bench.site.wiring.hosts_at[node][0] for node in "ps")
        flow = random_flow(sender, receiver, UDP, random.Random(0))
        arrived = []
        bench.network.attach(receiver, lambda frame: arrived.append(five_tuple_of(frame)))
        waiting = bench.daemon.fabric.packets.waiting
        waiting.append(PacketIn("p", sender.port, udp_frame(sender, flow, 100)))
        bench.daemon.fabric.packets.on_arrival = lambda: None  # so this term never handles it
        bench.write(DIAMOND_LINKS, drained=["q"])
        assert await bench.reload() is None
        await until(lambda: flow in arrived)
        assert len(waiting) == 1 and bench.daemon.site.detached.isolated == {"q"}

    on_bench(steps, edges=["p", "s"], policy={"routing": "reactive"})
