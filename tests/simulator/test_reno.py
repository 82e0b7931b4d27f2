import asyncio
import heapq
import itertools
import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from softswitch.native.memory import Bytes
from splitway.model.scenario import Scenario
from splitway.model.settings.traffic import TrafficSettings
from splitway.simulation.run import run_flows
from splitway.simulator.hosts import Hosts
from splitway.simulator.native import hosts, packets
from splitway.simulator.network import SimulatedNetwork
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
    """Run one flow. `lost` and `late` number the frames in the order in which either end sends.

    Python takes each frame off the hosts' access line, and hands it straight to the other host.
    """
    network = SimulatedNetwork(SITE)
    ends = Hosts(network, TrafficSettings(segment=1000, window=window, warmup=0))
    ends.play([flow_of(segments * 1000)])
    world, numbers, on_their_way = network.clock.world, itertools.count(), []
    world.access.delay = math.inf
    while on_their_way or world.event_count:
        alarm = world.events[0].time if world.event_count else math.inf
        if on_their_way and on_their_way[0][0] < alarm:
            world.now, _, host, frame = heapq.heappop(on_their_way)
            hosts.receive(world, host, frame, 0, len(frame))
        else:
            network.clock.run(alarm)
        while world.access.head:
            packet = world.packets[index := packets.take(world, world.access)]
            (frame := Bytes(packet.length)).copy(0, world.frames, packet.start, packet.length)
            frame.put(0, 6, SITE.wiring.hosts[host := 1 - packet.switch].mac)
            packets.release(world, index)
            if (number := next(numbers)) not in lost:
                due = world.now + RTT / 2 + 0.01 * (number in late)
                heapq.heappush(on_their_way, (due, number, host, frame))
    return world.traffic.transfers[1].finished_at / RTT, ends.deliveries["b"]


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
