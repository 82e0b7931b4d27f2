"""What the differential test cannot ask of BMv2: ports that go down, and what breaks it."""

from collections import Counter

from finsy.proto import p4r, rpc_code

from tests.differential.resources_messages import FIRST, HASHED, frame, to_group, to_member
from tests.softswitch.resources import RESOURCES, Bench


def group(*members):
    """Each member watches the port that has its number."""
    entity = RESOURCES.group(1, members)
    for member in entity.action_profile_group.members:
        member.watch_port = bytes([member.member_id])
    return entity


def with_group(*members, down_ports=()):
    bench = Bench()
    bench.down_ports = set(down_ports)
    bench.write("INSERT", *(RESOURCES.member("spread", number) for number, _ in members))
    bench.write("INSERT", group(*members), RESOURCES.entry("hashed", 0, to_group(1)))
    return bench


def choices(bench):
    return [bench.chosen(frame(HASHED, 0, flow)) for flow in range(256)]


def test_a_member_is_passed_over_while_its_port_is_down():
    bench = with_group((1, 1), (2, 2), (3, 1))
    before = choices(bench)
    assert Counter(before) == {1: 64, 2: 128, 3: 64}
    bench.down_ports = {2}
    bench.device.check_ports()
    assert Counter(choices(bench)) == {1: 128, 3: 128}
    bench.down_ports = set()
    bench.device.check_ports()
    assert choices(bench) == before


def test_a_port_that_is_down_already_counts_at_once():
    assert set(choices(with_group((1, 1), (2, 1), down_ports=[1]))) == {2}


def test_a_one_shot_set_watches_ports_too():
    bench = Bench()
    actions = RESOURCES.action_set([(5, 1), (6, 1)])
    actions["action_profile_action_set"]["action_profile_actions"][0]["watch"] = 3
    bench.write("INSERT", RESOURCES.entry("hashed", 0, actions))
    assert set(choices(bench)) == {5, 6}
    bench.down_ports = {3}
    bench.device.check_ports()
    assert set(choices(bench)) == {6}


def test_a_group_with_no_member_to_choose_runs_no_action():
    bench = with_group((1, 1), down_ports=[1])
    assert set(choices(bench)) == {0}
    bench.write("MODIFY", group())
    assert set(choices(bench)) == {0}
    bench.write("INSERT", RESOURCES.member("spread", 2))
    bench.write("MODIFY", group((2, 1)))
    assert set(choices(bench)) == {2}


def test_groups_keep_their_members_as_their_number_grows():
    bench = Bench()
    for number in range(1, 200):
        members = RESOURCES.member("spread", number)
        bench.write("INSERT", members, RESOURCES.group(number, [(number, 1)]))
    bench.write("INSERT", RESOURCES.entry("hashed", 0, to_group(1)))
    for number in range(1, 200):
        bench.write("MODIFY", RESOURCES.entry("hashed", 0, to_group(number)))
        assert bench.chosen(frame(HASHED, 0)) == number


def test_an_entry_that_is_refused_does_not_keep_its_member_in_use():
    bench = Bench()
    bench.write("INSERT", RESOURCES.member("shared", 1), RESOURCES.member("shared", 2))
    bench.write("INSERT", *(RESOURCES.entry("first", key, to_member(1)) for key in range(4)))
    (full,) = bench.attempt("INSERT", RESOURCES.entry("first", 4, to_member(2)))
    assert full.code == rpc_code.UNKNOWN
    bench.write("DELETE", RESOURCES.member("shared", 2))
    assert [bench.chosen(frame(FIRST, key)) for key in (3, 4)] == [1, 0]


def test_a_group_is_read_as_it_was_written():
    written = group((1, 2), (2, 1))
    assert with_group((2, 1), (1, 2)).read(p4r.Entity(action_profile_group={})) == [written]
