"""Under a user's program, each packet ends once, and a lost one has a place."""

import pytest

from splitway.simulator.document import as_json
from tests.simulator.programs.mischief import CPU_PORT, extra, group, route, run

NO_ROUTE = [""]
HOST_LINKS = {
    f"h{number}": {"at": node, "capacity": 20, "address": f"10.0.{number}.1/24"}
    for number, node in enumerate("abc", 1)
}


def only_place(result):
    (place,) = result.program.drop_places
    return place


@pytest.mark.parametrize("kind", ["udp", "tcp"])
def test_a_router_carries_its_flows(kind):
    result = run(traffic={"kind": kind, "flow_size": 5000})
    assert result.goodput == pytest.approx(1, rel=0.4)
    assert not result.drops and not result.completions["all"].unfinished
    assert (result.program.copies, result.program.drop_places) == (0, ())


def test_what_only_splitway_measures_is_null():
    printed = as_json(run())
    for key in ("deviation_percent", "supervision_messages", "splits", "pin_events"):
        assert printed[key] is None


def test_a_miss_names_the_switch_the_table_and_the_line():
    result = run({"b": NO_ROUTE})
    place = only_place(result)
    assert (place.at, place.reason, place.table) == ("b", "program", "In.routes")
    assert "missed" in place.cause and place.source.startswith("mischief.p4:")
    assert place.example.dst.startswith("10.0.3.")
    assert result.dropped_fraction > 0.95


@pytest.mark.parametrize(
    ("entries", "at", "reason", "words"),
    [
        ({"b": [route("drop")]}, "b", "program", "action In.drop of table In.routes"),
        ({"b": [route("send", 7)]}, "b", "no_cable", "port 7 has no cable"),
        ({"b": [route("NoAction")]}, "b", "no_cable", "no action set the port"),
        ({"b": [route("send", CPU_PORT)]}, "b", "no_controller", "no controller"),
        ({"b": [route("flood", 5, 0)]}, "b", "program", "multicast group"),
        ({"b": [route("age", 2)]}, "b", "program", "a statement dropped it"),  # a loop, until TTL
        ({"b": [extra("prefer", 1)]}, "b", "program", "priority"),
        ({"b": [extra("cut", 100)]}, "h3", "bad_length", "shorter"),
        ({"c": [route("send", 1)]}, "h3", "wrong_mac", "MAC"),
        ({"a": [extra("push")]}, "a > b", "too_big", "link's MTU"),
        ({"c": [extra("push")]}, "h3", "too_big", "host's MTU"),
    ],
)
def test_each_way_to_die_has_its_place(entries, at, reason, words):
    traffic = {"segment": 1472, "flow_size": 1472, "shape": "fixed", "duration": 0.2}
    result = run(entries, traffic=traffic, switch={"cpu_port": CPU_PORT}, demands=[["a", "c", 0.1]])
    place = only_place(result)
    assert (place.at, place.reason, result.packets.received) == (at, reason, 0)
    assert words in place.cause


def test_a_grown_frame_passes_where_the_mtu_has_room():
    tunnel = {"a": [extra("push")], "c": [extra("pop")]}
    result = run(tunnel, traffic={"segment": 1472, "flow_size": 20_000, "flow_rate": 5}, mtu=1508)
    assert not result.drops and not result.completions["all"].unfinished


@pytest.mark.parametrize("hosts", [{}, {"hosts": HOST_LINKS}])
def test_the_copies_of_a_flood_that_others_discard_are_no_loss(hosts):
    flood = {"b": [group(1, 2, 3), route("flood", 1, "MAC_c")]}
    flooded = run(flood, **hosts)
    assert not flooded.drops and flooded.program.copies >= flooded.packets.received
    assert flooded.goodput == pytest.approx(run(**hosts).goodput, rel=0.02)


def test_a_lost_packet_is_explained_by_its_own_way_and_not_by_its_mirror():
    result = run({"a": ["mirroring_add 1 1", extra("mirror", 1)], "c": NO_ROUTE})
    assert (only_place(result).at, only_place(result).reason) == ("c", "program")


def test_a_full_queue_loses_each_packet_of_a_flood_once():
    flood = {"b": [group(1, 2, 3), route("flood", 1, "MAC_c")]}
    narrow = {"links": [["a", "b", 10], ["b", "c", 0.5]]}
    result = run(flood, narrow, {"queue": 4})
    assert (only_place(result).at, list(result.drops)) == ("b > c", ["queue_full"])


def test_events_cost_what_they_lose_and_a_switch_gets_its_entries_again():
    events = [
        {"at": 0.2, "link": ["a", "b"], "state": "down"},
        {"at": 0.3, "link": ["a", "b"], "state": "up"},
        {"at": 0.4, "switch": "b", "state": "down"},
        {"at": 0.5, "switch": "b", "state": "up"},
        {"at": 0.6, "link": ["a", "b"], "capacity": 5},
        {"at": 0.7, "controller": "down"},
    ]
    result = run(events=events, traffic={"long_flows": 1})
    assert set(result.drops) == {"link_down", "switch_down"}
    assert [event.lost_packets for event in result.events] == pytest.approx(
        [8, 0, 8, 0, 0, 0], abs=1
    )
    assert result.samples[-1].goodput > 0
