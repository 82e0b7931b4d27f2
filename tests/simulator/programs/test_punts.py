"""Packets that pass through a user's controller, and frames that it makes itself."""

import itertools
from dataclasses import replace

import pytest
from scapy.layers.inet import IP, Ether

import splitway
from splitway.errors import SplitwayError
from splitway.simulator.drop_summary import death_table
from tests.simulator.programs.mischief import CPU_PORT, LINE, conserved, route, scenario


def controlled(request, controller, **sections):
    """Simulate the line, on which b sends all for c to the controller."""
    name = "".join(filter(str.isalnum, request.node.name))
    splitway.register_controller(controller, name=name)
    entries = {"a": [route("send", 2)], "b": [route("send", CPU_PORT)]}
    sections = {"demands": [["a", "c", 0.3]]} | sections
    punting = scenario(entries, switch={"cpu_port": CPU_PORT}, **sections)
    return conserved(splitway.simulate(replace(punting, controller=name)))


def sending_to(*ports):
    def controller(control):
        @control.on_packet_in
        def send(switch, frame, _header):
            for port in ports:
                switch.packet_out(frame, {"port": port})

    return controller


def test_a_packet_that_is_sent_back_is_the_same_packet(request):
    result = controlled(request, sending_to(3))
    assert result.packets.received and not result.drops
    assert result.program.other_frames_sent == 0


def test_a_duplicate_is_neither_received_nor_goodput(request):
    result = controlled(request, sending_to(3, 3))
    assert result.delivery.received == result.packets.received <= result.delivery.sent
    assert result.program.duplicates >= result.packets.received - 1
    assert result.delivery.useful_bytes <= result.records.sizes.sum()


@pytest.mark.parametrize(("size", "cause"), [(0, "is empty"), (9000, "this has 9,000")])
def test_a_packet_out_that_no_switch_could_send_is_refused(size, cause):
    def controller(control):
        control.on_switch(lambda switch: switch.packet_out(bytes(size)))

    name = f"sends{size}"
    splitway.register_controller(controller, name=name)
    sending = scenario({}, switch={"cpu_port": CPU_PORT}, demands=[["a", "c", 0.3]])
    with pytest.raises(SplitwayError, match=cause):
        splitway.simulate(replace(sending, controller=name))


def test_a_packet_that_is_kept_is_lost_there(request):
    (place,) = controlled(request, sending_to()).program.drop_places
    assert (place.at, place.reason) == ("b", "controller")


@pytest.mark.parametrize("ports", [[2], [2, 2]])
@pytest.mark.parametrize("delay", ["1 us", "400 ms"])
def test_a_loop_through_the_controller_is_endless_too(request, caplog, ports, delay):
    sections = {"network": LINE | {"delay": delay}, "demands": [["a", "c", 0.05]]}
    with pytest.raises(SplitwayError, match=r"never ends: .* to the controller from switch b"):
        controlled(request, sending_to(*ports), **sections)
    assert not caplog.records


def test_many_packets_that_circle_at_once_are_stopped_sooner(request, monkeypatch):
    monkeypatch.setattr("splitway.simulator.engine.relays.MOST_IN_CIRCLES", 100)
    sections = {"network": LINE | {"delay": "100 ms"}}
    with pytest.raises(SplitwayError, match=r"never ends: .* sent out again \d{1} times"):
        controlled(request, sending_to(2), demands=[["a", "c", 1]], **sections)


def bouncing(times):
    """Sends a probe from a to b every 10 ms, and each time that b reports it, back to a."""

    def controller(control):
        a, b, _ = control.switches.values()
        probe = bytes(
            Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
            / IP(src="10.0.1.1", dst="10.0.3.1")
            / bytes(30)
        )
        control.every(0.01, lambda: a.packet_out(probe, {"port": 2}))
        rounds = itertools.cycle(range(times + 1))

        @control.on_packet_in
        def send_back(_switch, frame, _header):
            if frame == probe and next(rounds) < times:
                b.packet_out(frame, {"port": 2})

    return controller


def test_so_is_a_loop_of_a_frame_that_no_flow_sent(request):
    with pytest.raises(SplitwayError, match=r"never ends: .* sent out again 65 times"):
        controlled(request, bouncing(1_000_000))


def test_probes_that_are_alike_are_not_one_packet(request):
    assert controlled(request, bouncing(3)).program.other_frames_sent > 4 * 64


def test_probes_that_never_arrive_are_shown_although_the_flows_do(request):
    def controller(control):
        sending_to(3)(control)
        control.switches["a"].packet_out(bytes(60), {"port": CPU_PORT - 1})

    _, (row,) = death_table({"": controlled(request, controller)})
    assert row[1].startswith("port 254 has no cable")


def test_the_controllers_own_frames_are_counted_apart(request):
    def controller(control):
        sending_to(3)(control)

        @control.on_switch
        def probe(switch):
            if switch.name == "a":
                for port in (1, 2, CPU_PORT):
                    switch.packet_out(bytes(60), {"port": port})

    result = controlled(request, controller)
    found = result.program
    assert found.other_frames_sent == found.other_frames_received + found.other_frames_dropped
    assert found.other_frames_dropped and found.other_frames_received and not result.drops
