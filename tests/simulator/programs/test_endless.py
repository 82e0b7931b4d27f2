"""A program that never lets a packet end gives one error, and one that does gives none."""

import itertools

import pytest

from splitway.errors import SplitwayError
from splitway.simulator.engine import network
from tests.simulator.programs.mischief import RING, extra, group, route, run

FLOOD = [group(1, 2, 3), route("flood", 1, 0)]
BREED = ["mirroring_add 1 3", extra("breed")]
ENDLESS = {
    "loops through switches a, b,": {"a": [route("send", 2)], "b": [route("send", 2)]},
    "flooded round a cycle of switches a, b, c,": dict.fromkeys("abc", FLOOD),
    "switch b recirculates it": {"b": [route("send", 3), extra("circle", 60_000)]},
    "switch b resubmits it": {"b": [extra("again")]},
    "switch b clones it": {"b": BREED},
    "switch c clones it": {"c": ["mirroring_add 1 1", extra("breed")]},  # to a port with no queue
}


@pytest.mark.parametrize("load", ["one packet", "slow, full links"])
@pytest.mark.parametrize("words", ENDLESS)
def test_it_names_the_kind_and_the_switches(words, load):
    sections = {"demands": [["a", "c", 30]], "traffic": {"queue": 16, "duration": 0.1}}
    if load == "one packet":
        sections = {"demands": [["a", "c", 0.012]], "traffic": {"long_flows": 1}}
    with pytest.raises(SplitwayError, match=f"to 10.0.3.* never ends: .*{words}"):
        run(ENDLESS[words], RING, **sections)


def test_a_parser_that_loops_is_named():
    with pytest.raises(SplitwayError, match="parser of switch a loops"):
        run(traffic={"segment": 100})


def test_recirculation_that_ends_is_no_error():
    result = run({"b": [route("send", 3), extra("circle", 1000)]}, demands=[["a", "c", 0.3]])
    assert result.packets.received and not result.drops


def world_at_error(monkeypatch, words, *arguments, **more):
    worlds = []
    make_error = network.endless_error
    monkeypatch.setattr(
        network, "endless_error", lambda *given: worlds.append(given[0]) or make_error(*given)
    )
    with pytest.raises(SplitwayError, match=words):
        run(*arguments, **more)
    return worlds[0]


def test_a_loop_costs_each_packet_no_more_than_its_bound_of_hops(monkeypatch):
    entries = {"a": [route("send", 2)], "b": [route("send", 2)]}
    world = world_at_error(monkeypatch, "512 hops", entries, traffic={"duration": 0.2})
    events_a_hop = 2
    assert world.next_order < events_a_hop * 513 * world.traffic.packets_sent


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0.012, 1000])
def test_a_flood_that_no_queue_holds_back_is_stopped_at_its_bound_of_copies(monkeypatch, rate):
    pairs = [list(pair) for pair in itertools.combinations("abcde", 2)]
    mesh = {"capacity": "100G", "delay": "1 ms", "links": pairs}
    entries = {node: [group(2, 3, 4, 5), route("flood", 1, 0)] for node in "abcde"}
    traffic = {"long_flows": 1, "queue": 200_000, "segment": 64, "duration": 0.1}
    words = "flooded round a cycle of switches"
    world = world_at_error(monkeypatch, words, entries, mesh, traffic, demands=[["a", "c", rate]])
    assert len(world.packets) - world.free_packets < 101_000 + world.traffic.packets_sent
    assert world.next_order < 400_000


@pytest.mark.slow
def test_multicast_with_more_copies_on_their_way_than_that_is_no_error():
    leaves = "cdefghij"
    star = {"capacity": "10G", "delay": "20 ms", "links": [["a", leaf] for leaf in "b" + leaves]}
    entries = {"a": [group(*range(2, 11)), route("flood", 1, "MAC_c")], "b": [route("drop")]}
    traffic = {"long_flows": 1, "segment": 64, "duration": 0.03}
    result = run(entries, star, traffic, demands=[["a", "c", 700]])
    assert 8 * result.packets.in_flight > 100_000 and not result.drops
