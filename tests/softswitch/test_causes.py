"""The cause that a program leaves is the true one."""

import pytest

from softswitch.causes import CauseKind, Detail
from softswitch.native.library import Functions
from softswitch.native.memory import Array, Bytes
from softswitch.program import load_program
from softswitch.queues import Held, Queues, run
from tests.compiled import program_of
from tests.softswitch.fates import MAC, device_with, frame, group, place_of, route, rule

FORWARD = route("forward", 2, MAC)
DEFAULT_DROP = "table_set_default routes drop"
ARP = bytes(12) + b"\x08\x06"
UNSET = "table In.routes missed, and no action set the port"
BY_DEFAULT = "table In.routes missed, and its default action In.drop dropped it"
NO_GROUP = "chose a multicast group that does not exist or has no ports"


def causes():
    return load_program(program_of("softswitch/fates.p4").bmv2_json, Detail.CAUSES).causes


@pytest.mark.parametrize(
    ("commands", "sent", "words", "line", "remark"),
    [
        ([DEFAULT_DROP], frame(), BY_DEFAULT, "DROP", ""),
        ([route("drop")], frame(), "action In.drop of table In.routes dropped it", "DROP", ""),
        ([FORWARD], frame(ttl=1), "a statement dropped it", "TTL", ""),
        ([rule("deny")], frame(), "action In.deny of table In.rules dropped it", "DENY", ""),
        # Of two drops the first is named, unless the port was set between them.
        (
            [rule("deny"), DEFAULT_DROP],
            frame(),
            "action In.deny of table In.rules dropped it",
            "DENY",
            "",
        ),
        ([rule("deny"), FORWARD], frame(ttl=1), "a statement dropped it", "TTL", ""),
        ([rule("drop_late"), FORWARD], frame(), "in egress, a statement dropped it", "LATE", ""),
        (
            [route("flood", 5)],
            frame(),
            f"action In.flood of table In.routes {NO_GROUP}",
            "FLOOD",
            "",
        ),
        ([], ARP, f"action In.flood {NO_GROUP}", "ARP", ""),
        ([group(1)], ARP, "in egress, a statement dropped it", "LATE", ""),
        ([DEFAULT_DROP], frame()[:20], BY_DEFAULT, "DROP", "the parser error PacketTooShort"),
        ([DEFAULT_DROP], frame(chksum=1), BY_DEFAULT, "DROP", "a wrong checksum"),
        (
            [rule("mirror", 9), DEFAULT_DROP],
            frame(),
            BY_DEFAULT,
            "DROP",
            "a clone to a session that does not exist or has no ports",
        ),
    ],
    ids=lambda value: "frame" if isinstance(value, bytes) else None,
)
def test_a_drop_names_what_decided(commands, sent, words, line, remark):
    device = device_with(Detail.CAUSES, *commands)
    assert device.process(1, sent, 0) == []
    cause = causes()[device.running.plane.drop_cause]
    assert str(cause) == f"{words} ({place_of(line)})" + (remark and f", after {remark}")


@pytest.mark.parametrize(
    ("commands", "port", "words", "line"),
    [
        ([], 0, UNSET, "ROUTES"),
        ([rule("remember")], 0, UNSET, "ROUTES"),
        # p4c puts this statement at the line that declares CPU_PORT.
        ([route("punt")], 255, "action In.punt of table In.routes chose the port", "ROUTES"),
        ([route("forget")], 0, "table In.rules missed, and no action set the port", "RULES"),
        (
            [rule("remember"), route("forget")],
            0,
            "table In.routes hit, but its action In.forget set no port",
            "ROUTES",
        ),
        (
            [rule("deny"), FORWARD],
            2,
            "action In.forward of table In.routes chose the port",
            "FORWARD",
        ),
        (
            [rule("deny"), route("flood", 1), group(4)],
            4,
            "action In.flood of table In.routes chose a multicast group with the port",
            "FLOOD",
        ),
    ],
)
def test_a_departure_names_what_chose_its_port(commands, port, words, line):
    device = device_with(Detail.CAUSES, *commands)
    device.process(1, ARP[:3], 0)  # which must leave nothing behind
    assert [left for left, _ in device.process(1, frame(), 0)] == [port]
    plane = device.running.plane
    assert str(causes()[plane.departures[0].cause]) == f"{words} ({place_of(line)})"
    assert not plane.drop_cause


def test_a_packet_is_dropped_although_its_clone_leaves():
    device = device_with(Detail.CAUSES, rule("mirror", 9), "mirroring_add 9 3", DEFAULT_DROP)
    assert [port for port, _ in device.process(1, frame(), 0)] == [3]
    plane = device.running.plane
    assert causes()[plane.departures[0].cause].kind is CauseKind.CLONE
    assert str(causes()[plane.drop_cause]) == f"{BY_DEFAULT} ({place_of('DROP')})"


@pytest.mark.parametrize("is_dropped", [False, True])
def test_a_cause_waits_in_the_queue_with_its_packet(is_dropped):
    device = device_with(Detail.CAUSES, FORWARD, rule("drop_late" if is_dropped else "remember"))
    plane = device.running.plane
    queues = Queues(busy_until=Array(int, 512), held=Array(Held, 1), states=Bytes(4096))
    queues.busy_until[2] = 1
    sent = frame(chksum=1)
    frames = Bytes(len(sent))
    frames.write(0, sent)
    compiled = Functions(run)[run]
    assert compiled(plane, queues, 1, frames, 0, len(sent), 0) == 0
    assert not plane.drop_cause
    queues.states.write(0, plane.output.read(queues.held[0].state, queues.held[0].state_bytes))
    device.process(1, ARP, 0)

    queues.is_leaving = True
    assert compiled(plane, queues, 2, frames, 0, len(sent), 0) == int(not is_dropped)
    cause = causes()[plane.drop_cause or plane.departures[0].cause]
    assert str(cause.source) == place_of("LATE" if is_dropped else "FORWARD")
    assert cause.remark == "a wrong checksum"


def test_a_program_leaves_no_cause_unless_it_is_asked():
    device = device_with(Detail.NONE, DEFAULT_DROP)
    assert device.process(1, frame(), 0) == []
    assert not device.running.plane.drop_cause
    assert device.last_steps() == []
