"""A program's account of one packet."""

from softswitch.causes import Detail
from softswitch.steps import Change, FieldMatch, StepKind, Value
from tests.softswitch.fates import MAC, device_with, frame, group, place_of, route, rule

FORWARD = route("forward", 2, MAC)


def steps_of(*commands, sent=()):
    device = device_with(Detail.STEPS, *commands)
    for each in sent or [frame()]:
        device.process(1, each, 0)
    return device.last_steps()


def only(steps, kind, name=None):
    return [step for step in steps if step.kind is kind and name in (None, step.name)]


def test_the_parser_tells_its_states_keys_and_fields():
    steps = steps_of(sent=[frame(ttl=9)])
    assert [step.name for step in only(steps, StepKind.STATE)] == ["start", "ethernet", "ipv4"]
    assert only(steps, StepKind.SELECT)[-1].values == (Value("ethernet.ether_type", 16, 0x800),)
    assert Value("ipv4.ttl", 8, 9) in only(steps, StepKind.EXTRACT, "ipv4")[0].values


def test_a_frame_that_is_too_short_leaves_a_key_without_its_header():
    steps = steps_of(sent=[frame()[:20]])
    assert [step.name for step in only(steps, StepKind.EXTRACT)] == ["ethernet"]
    assert [step.name for step in only(steps, StepKind.ERROR)] == ["PacketTooShort"]
    assert only(steps, StepKind.TABLE, "In.routes")[0].invalid == ("ipv4",)


def test_a_table_tells_its_key_its_entry_and_its_action():
    steps = steps_of(rule("rewrite", 5), FORWARD, sent=[frame(tos=3 << 2)])
    rules, routes = only(steps, StepKind.TABLE)
    assert [value.number for value in rules.values] == [3, 64]
    assert rules.entry == (FieldMatch("ternary", 0, 0x30), FieldMatch("range", 1, 255))
    assert routes.entry == (FieldMatch("lpm", 0x0A000200, 0xFFFFFF00),)
    assert (routes.result, routes.entry_count, str(routes.source)) == (True, 1, place_of("ROUTES"))
    action, port, _mac, ttl = steps[steps.index(routes) + 1 :][:4]
    assert action.values == (Value("port", 9, 2), Value("mac", 48, 0x080000000211))
    assert port.changes == (Change("standard_metadata.egress_spec", 9, 0, 2),)
    assert str(port.source) == place_of("FORWARD")
    assert ttl.changes == (Change("ipv4.ttl", 8, 64, 63),)


def test_a_condition_tells_what_it_read():
    steps = only(steps_of(FORWARD, sent=[frame(ttl=1)]), StepKind.CONDITION)
    assert (steps[-1].result, str(steps[-1].source)) == (True, place_of("EXPIRED"))
    assert Value("ipv4.ttl", 8, 0) in steps[-1].values


def test_hashes_registers_and_messages_are_told():
    steps = steps_of(rule("remember"), sent=[frame()] * 3)
    (hashed,) = only(steps, StepKind.STATEMENT, "modify_field_with_hash_based_offset")
    assert (hashed.extern, hashed.values) == ("identity", (Value("ipv4.protocol", 8, 17),))
    (read,) = only(steps, StepKind.STATEMENT, "register_read")
    assert (read.extern, read.values[0].number, read.changes[0].after) == ("In.seen", 1, 2)
    assert str(read.source) == place_of("READ")
    assert [step.name for step in only(steps, StepKind.LOG)] == ["seen 2 times"]


def test_each_copy_has_its_own_end():
    steps = steps_of(rule("mirror", 9), "mirroring_add 9 7", route("flood", 1), group(1, 2, 3))
    assert [step.values[0].number for step in only(steps, StepKind.DEPARTURE)] == [7, 2, 3]
    assert len(only(steps, StepKind.DROP)) == 1
    assert only(steps, StepKind.CLONE)[0].values[0].number == 9
    assert only(steps, StepKind.MULTICAST)[0].result


def test_the_same_frames_leave_however_much_is_told():
    commands = (rule("mirror", 9), "mirroring_add 9 7", FORWARD)
    sent = [frame(), frame(ttl=1), frame(tos=0xFF), frame(chksum=1), frame()[:20]]
    devices = [device_with(detail, *commands) for detail in Detail]
    plain, *others = ([device.process(1, each, 0) for each in sent] for device in devices)
    assert [len(departures) for departures in plain] == [2, 1, 1, 2, 1]
    assert others == [plain, plain]


def test_the_steps_of_an_endless_packet_are_cut():
    steps = steps_of(rule("again"))
    assert len(only(steps, StepKind.RESUBMIT)) > 100
    assert steps[-1].kind is StepKind.CUT
    assert not only(steps, StepKind.STAGE, "egress")  # as unwritten words would read
