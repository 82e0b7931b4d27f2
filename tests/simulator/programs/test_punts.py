"""Packets that pass through a user's controller, and frames that it makes itself."""

from dataclasses import replace

import pytest

import splitway
from splitway.errors import SplitwayError
from tests.simulator.programs.mischief import CPU_PORT, conserved, route, scenario


def controlled(request, controller):
    """Simulate the line, on which b sends all for c to the controller."""
    name = "".join(filter(str.isalnum, request.node.name))
    splitway.register_controller(controller, name=name)
    entries = {"a": [route("send", 2)], "b": [route("send", CPU_PORT)]}
    punting = scenario(entries, switch={"cpu_port": CPU_PORT}, demands=[["a", "c", 0.3]])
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


def test_a_packet_that_is_kept_is_lost_there(request):
    (place,) = controlled(request, sending_to()).program.drop_places
    assert (place.at, place.reason) == ("b", "controller")


def test_a_loop_through_the_controller_is_endless_too(request):
    with pytest.raises(SplitwayError, match="never ends: it loops through switches a, b"):
        controlled(request, sending_to(2))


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
