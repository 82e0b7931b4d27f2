import asyncio
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.model.scenario import Scenario
from splitway.model.settings.traffic import TrafficSettings
from splitway.simulation.run import run_flows
from splitway.simulator.clock import Clock
from splitway.simulator.reno import RenoTransfer
from splitway.simulator.transfers import Delivery
from splitway.traffic.flows import Flow, random_flow
from splitway.traffic.frames import TCP
from tests.support import network_of, site_of

SITE = site_of(network_of("ab"))
RTT = 0.1


def flow_of(size, number=0):
    return Flow(
        0, *SITE.wiring.hosts, random_flow(*SITE.wiring.hosts, TCP, random.Random(number)), size
    )


def transfer(segments, lost=(), late=(), window=64):
    """Run one flow. `lost` and `late` number the frames in the order in which either end sends."""
    clock, delivery, numbers = Clock(), Delivery(), iter(range(10**9))

    def path(method):
        def send(now, frame):
            if (number := next(numbers)) not in lost:
                clock.at(now + RTT / 2 + 0.01 * (number in late), getattr(reno, method), frame)

        return send

    settings = TrafficSettings(segment=1000, window=window)
    reno = RenoTransfer(
        flow_of(segments * 1000),
        settings,
        clock,
        (path("at_receiver"), path("at_sender")),
        delivery,
    )
    reno.start(0)
    clock.run()
    return reno.finished_at / RTT, delivery


def test_slow_start_doubles_the_window_each_round_trip():
    assert transfer(2 + 4 + 8 + 16)[0] == pytest.approx(1 + 4)


def test_the_receivers_window_limits_the_rate():
    assert transfer(2 + 40, window=4)[0] == pytest.approx(1 + 1 + 10)


def test_one_loss_is_repaired_without_a_timeout_and_is_not_reordering():
    round_trips, delivery = transfer(30, lost={14})
    assert round_trips < transfer(30, lost={14, *range(16, 26)})[0] - 2  # which needs a timeout
    assert (delivery.sent, delivery.reordered, delivery.out_of_sequence) == (31, 0, 3)


def test_a_late_packet_is_reordering():
    assert transfer(2, late={2})[1].reordered == 1


@given(st.integers(1, 40), st.sets(st.integers(0, 90), max_size=25), st.sets(st.integers(0, 90)))
def test_every_byte_arrives_once_whatever_is_lost_or_late(segments, lost, late):
    round_trips, delivery = transfer(segments, lost, late)
    assert round_trips < float("inf")
    assert delivery.useful_bytes == segments * 1000


def test_a_few_flows_fill_a_link():
    scenario = Scenario(SITE, traffic=TrafficSettings(duration=5, queue=30, access_delay=0.005))
    result = asyncio.run(run_flows(scenario, [flow_of(10**9, number) for number in range(4)]))
    assert 9 < result.goodput < 10 * 1460 / 1518 + 0.1
    assert set(result.drops) == {"queue_full"}
