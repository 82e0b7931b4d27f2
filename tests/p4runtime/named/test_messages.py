import re
from ipaddress import ip_network

import pytest
from finsy.proto import p4r
from hypothesis import given
from hypothesis import strategies as st

from splitway.p4runtime.entries import Count
from splitway.p4runtime.named.messages import messages_of
from splitway.p4runtime.named.records import Digest, Rates, TableEntry
from splitway.p4runtime.named.replication import read_replicas
from splitway.p4runtime.named.values import EntryError
from tests.compiled import program_of

M = messages_of(program_of("formats/programs/configurable.p4").p4info)
TEN = 10 << 24


def read(entity):
    return M.read.entry(entity.table_entry)


def test_an_entry_goes_by_any_unambiguous_names_and_comes_back_by_full_ones():
    arguments = {"port": 3, "mac": "00:00:00:00:01:00"}
    entity = M.table_entry("routes", {"address": "10.0.0.0/8"}, "forward", arguments)
    assert entity == M.table_entry("In.routes", [(TEN, 8)], "In.forward", [256, 3])
    match = {"hdr.frame.address": (TEN, 8)}
    assert read(entity) == TableEntry("In.routes", match, "In.forward", {"mac": 256, "port": 3})


def test_an_action_is_looked_for_among_those_of_its_table():
    assert read(M.table_entry("Out.acl", ["Colour.BLUE", -1], "drop")) == TableEntry(
        "Out.acl", {"meta.colour": 2, "meta.offset": 255}, "Out.drop", {}
    )


@pytest.mark.parametrize(
    ("field", "written", "match"),
    [
        ("address", "10.0.0.0&&&0xff000000", (TEN, 0xFF000000)),
        ("address", "10.0.0.0/8", (TEN, 0xFF000000)),
        ("address", ip_network("10.0.0.0/8"), (TEN, 0xFF000000)),
        ("address", "10.0.0.0", (TEN, 0xFFFFFFFF)),
        ("address", (0, 0), None),
        ("kind", "1..5", (1, 5)),
        ("kind", range(1, 6), (1, 5)),
        ("kind", 7, (7, 7)),
        ("kind", (0, 65535), None),
        ("ingress_port", 0, 0),
        ("ingress_port", None, None),
    ],
)
def test_a_match_has_one_spelling_and_a_wildcard_is_left_out(field, written, match):
    entry = read(M.table_entry("In.acl", {field: written}, priority=1))
    assert list(entry.match.values()) == ([] if match is None else [match])


@given(
    st.integers(0, 2**32 - 1),
    st.integers(0, 2**32 - 1),
    st.lists(st.integers(0, 65535), min_size=2, max_size=2).map(sorted),
    st.none() | st.integers(0, 511),
    st.integers(1, 2**31 - 1),
)
def test_what_is_read_can_be_written_again(value, mask, kinds, port, priority):
    entity = M.table_entry(
        "In.acl", [(value & mask, mask), kinds, port], "send", [5], priority=priority
    )
    entry = read(entity)
    assert M.table_entry(*entry[:4], priority=entry.priority) == entity


def test_defaults_timeouts_members_and_groups_come_back():
    assert read(M.default_entry("style", "paint", [1, 2])) == TableEntry(
        "In.style", {}, "In.paint", {"colour": 1, "offset": 2}, is_default=True
    )
    assert not M.default_entry("style").table_entry.HasField("action")
    entity = M.table_entry("stations", [1, True], "police", idle_timeout=0.25)
    assert (entity.table_entry.idle_timeout_ns, read(entity).idle_timeout) == (250_000_000, 0.25)
    assert read(M.table_entry("paths", [1], member=4))[5:7] == (4, None)
    assert read(M.table_entry("paths", [1], group=4))[5:7] == (None, 4)
    member = M.member("paths", 4, "send", [2]).action_profile_member
    assert (member.member_id, member.action.params[0].value) == (4, b"\2")
    group = M.group("spread", 1, {4: 3, 5: 1}).action_profile_group
    assert (group.group_id, group.action_profile_id) == (1, member.action_profile_id)
    assert [(one.member_id, one.weight) for one in group.members] == [(4, 3), (5, 1)]


def test_counters_and_meters_go_by_index_or_by_key():
    rates = Rates(1, 2, 3, 4)
    assert M.read.counter(M.counter("seen", 3, Count(1, 64))) == (3, Count(1, 64))
    assert not M.counter("seen").counter_entry.HasField("index")
    assert M.counter("routes", ["10.0.0.0/8"]) == M.counter("hits", {"address": (TEN, 8)})
    entry, _ = M.read.counter(M.counter("hits", ["10.0.0.0/8"]))
    assert entry.match == {"hdr.frame.address": (TEN, 8)}
    config = p4r.MeterConfig(**rates._asdict())
    assert M.meter("limits", 0, rates).meter_entry.config == config
    cleared = M.meter("limits", 2).meter_entry
    assert (cleared.index.index, cleared.HasField("config")) == (2, False)
    direct = M.meter("stations", [1, 1], rates).direct_meter_entry
    assert (M.read.entry(direct.table_entry).table, direct.config) == ("In.stations", config)


def test_replicas_and_value_sets():
    session = M.clone_session(5, [3, (1, 9)]).packet_replication_engine_entry
    assert read_replicas(session.clone_session_entry.replicas) == ((1, 9), (3, 0))
    for entity, values in (
        (M.value_set("kinds", [0x800, "0x806"]), [[b"\x08\x00"], [b"\x08\x06"]]),
        (M.value_set("pairs", [{"port": 2, "kind": 1}]), [[b"\1", b"\2"]]),
    ):
        members = entity.value_set_entry.members
        assert [[field.exact.value for field in one.match] for one in members] == values


def test_packets_and_digests_have_their_fields_by_name():
    packet = M.packet_out(b"frame", {"out_port": 258})
    assert [(one.metadata_id, one.value) for one in packet.metadata] == [(1, b"\1\2"), (2, b"\0")]
    assert M.read.packet_in(p4r.PacketIn(metadata=packet.metadata)) == {"in_port": 258, "reason": 0}
    entry = M.digest("learned_t", max_timeout=0.001).digest_entry
    assert (entry.config.max_timeout_ns, entry.config.max_list_size) == (1_000_000, 1)
    data = {"struct": {"members": [{"bitstring": b"\1\0"}, {"bitstring": b"\2"}]}}
    digests = p4r.DigestList(digest_id=entry.digest_id, data=[data])
    assert M.read.digest(digests) == Digest("learned_t", [{"src": 256, "port": 2}])


REFUSED = {
    "no table route; did you mean routes?": lambda: M.all_entries("route"),
    "no table MyIngress.routes; did you mean In.routes?": lambda: M.all_entries("MyIngress.routes"),
    "the table acl could be any of In.acl, Out.acl": lambda: M.all_entries("acl"),
    "In.routes6 has no action flood; it has In.send": lambda: M.default_entry("routes6", "flood"),
    "no key field adress; did you mean address?": lambda: M.table_entry("routes", {"adress": 1}),
    "has 1 key field (hdr.frame.address), and got 2": lambda: M.table_entry("routes", [1, 8]),
    "as a list or by name, not as '10.0.0.0/8'": lambda: M.table_entry("routes", "10.0.0.0/8"),
    "of the table In.routes is given twice": lambda: M.table_entry(
        "routes", {"address": 1, "frame.address": 1}
    ),
    "kind of the table In.paths is missing": lambda: M.table_entry("paths", {}),
    "its match kind is exact, which 1/8 does not suit": lambda: M.table_entry("paths", ["1/8"]),
    "did you mean 10.0.1.0?": lambda: M.table_entry("routes", ["10.0.1.1/24"]),
    "length must be from 0 to 32, not 33": lambda: M.table_entry("routes", ["10.0.1.1/33"]),
    "the range from 5 to 1 is empty": lambda: M.table_entry("In.acl", {"kind": (5, 1)}, priority=1),
    "needs a priority": lambda: M.table_entry("In.acl", {}),
    "takes no priority": lambda: M.table_entry("routes", {}, priority=1),
    "has only a default action": lambda: M.table_entry("style", {}, "paint", [1, 1]),
    "the parameter port of the action In.send is missing": lambda: M.member("plain", 1, "send"),
    "port of the action In.send: 512 does not fit": lambda: M.member("plain", 1, "send", [512]),
    "did you mean Colour.RED?": lambda: M.default_entry("style", "paint", ["Color.RED", 0]),
    "entries of the table In.fixed are const": lambda: M.table_entry("fixed", [1], "NoAction"),
    "default action of the table In.fixed is const": lambda: M.default_entry("fixed", "NoAction"),
    "In.police cannot be the default": lambda: M.default_entry("stations", "police"),
    "In.learn can only be the default": lambda: M.table_entry("stations", [1, 1], "learn"),
    "takes a member or a group": lambda: M.table_entry("paths", [1], "drop"),
    "takes an action": lambda: M.table_entry("routes", [1], member=1),
    "lacks `support_timeout = true`": lambda: M.table_entry("routes", [1], idle_timeout=1),
    "has no selector": lambda: M.group("plain", 1),
    "a member's id must be from 1": lambda: M.member("plain", 0),
    "an index of In.seen must be from 0 to 3, not 4": lambda: M.counter("seen", 4),
    "In.hits is direct": lambda: M.counter("hits", 0),
    "In.limits: the peak rate, 1, is below": lambda: M.meter("limits", 0, Rates(2, 1, 1, 1)),
    "port 1 has the instance 0 twice": lambda: M.multicast_group(1, [1, 1]),
    "has room for only 2": lambda: M.value_set("kinds", [1, 2, 3]),
    "the packet_out header has no field port": lambda: M.packet_out(b"", {"port": 1}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_an_error_names_the_thing_and_the_cause(message):
    with pytest.raises(EntryError, match=re.escape(message)):
        REFUSED[message]()
