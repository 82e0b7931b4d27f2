"""When lists leave. The differential test has what is in them."""

import pytest
from finsy.proto import p4r, p4t, rpc_code
from hypothesis import given
from hypothesis import strategies as st

from softswitch.digests import Digest, DigestConfig
from softswitch.p4runtime.status import RequestError
from tests.differential.resources_messages import FLOW, HOUR, Resources, frame
from tests.softswitch.resources import MS, NS_PER_MS, RESOURCES, Bench


def configured(**config):
    bench = Bench()
    bench.write("INSERT", RESOURCES.digest("flow_t", **config))
    return bench


def lists_until(bench, ms):
    return [
        (time, [int.from_bytes(data.struct.members[0].bitstring) for data in message.digest.data])
        for time, message in bench.run_until(ms)
    ]


@pytest.mark.parametrize(
    ("config", "expected"),
    [
        ({"max_list_size": 1}, [(1, [7]), (1, [7]), (1, [8])]),
        ({"max_list_size": 1, "ack_timeout_ns": HOUR}, [(1, [7]), (1, [8])]),
        # The batch ends after 5 ms, and then the list waits for two sweeps, 100 ms apart.
        ({"max_timeout_ns": 5 * NS_PER_MS}, [(200, [7, 8])]),
        ({"max_timeout_ns": 150 * NS_PER_MS, "max_list_size": 3}, [(450, [7, 8])]),
        ({"max_timeout_ns": 150 * NS_PER_MS, "max_list_size": 2}, [(300, [7, 8])]),
        ({"max_timeout_ns": HOUR, "max_list_size": 2, "ack_timeout_ns": HOUR}, [(1, [7, 8])]),
        ({}, []),
    ],
)
def test_a_list_leaves_when_it_is_full_or_old(config, expected):
    bench = configured(**config)
    for flow in (7, 7, 8):
        bench.send(frame(FLOW, 0, flow))
    assert lists_until(bench, 500) == expected


def test_a_list_that_is_never_acknowledged_stops_filtering_after_its_timeout():
    bench = configured(max_list_size=1, ack_timeout_ns=200 * NS_PER_MS)
    sent = []
    for ms in range(50, 1000, 50):
        bench.send(frame(FLOW, 0, 7))
        sent += lists_until(bench, ms)
    assert [time for time, _ in sent] == [1, 401, 801]


def test_a_sample_before_an_acknowledgement_is_filtered_even_if_no_poll_came_between():
    bench = configured(max_list_size=1, ack_timeout_ns=HOUR)
    bench.send(frame(FLOW, 0, 7))
    ((_, message),) = bench.run_until(1)
    bench.send(frame(FLOW, 0, 7))
    bench.device.acknowledge(p4r.DigestListAck(digest_id=message.digest.digest_id, list_id=1))
    assert lists_until(bench, 2) == []
    bench.send(frame(FLOW, 0, 7))
    assert lists_until(bench, 3) == [(3, [7])]


def test_samples_beyond_the_room_are_lost_and_packets_are_not():
    bench = configured(max_list_size=1)
    plane = bench.device.running.plane
    plane.samples.resize(10)
    for flow in range(5):
        bench.send(frame(FLOW, 0, flow))
    assert lists_until(bench, 1) == [(1, [0]), (1, [1]), (1, [2])]


@pytest.mark.parametrize("kind", [{"bool": {}}, {"bitstring": {"int": {"bitwidth": 12}}}])
def test_a_digest_with_a_boolean_or_a_signed_field_is_refused_as_on_bmv2(kind):
    config = Resources().config
    config.p4info.type_info.structs["flow_t"].members[0].type_spec.CopyFrom(
        p4t.P4DataTypeSpec(**kind)
    )
    with pytest.raises(RequestError, match="flow_t may hold only") as refusal:
        Bench(config)
    assert refusal.value.code == rpc_code.UNIMPLEMENTED


def test_a_digest_that_p4info_does_not_name_is_never_sent():
    config = Resources().config
    for digest in config.p4info.digests:
        digest.preamble.name += "_0"
    bench = Bench(config)
    bench.send(frame(FLOW, 0, 7))
    assert all(bench.attempt("INSERT", RESOURCES.digest("flow_t", max_list_size=1)))
    assert bench.device.take_notifications() == []


@given(
    size=st.integers(0, 4),
    timeout_ms=st.integers(1, 300),
    arrivals=st.lists(st.tuples(st.integers(0, 200), st.integers(0, 9))),
)
def test_each_sample_is_listed_once_in_order_and_in_bounded_time(size, timeout_ms, arrivals):
    digest = Digest()
    digest.configure(DigestConfig(timeout_ms * NS_PER_MS, size, HOUR), 0)
    longest_wait = (timeout_ms + 2 * max(timeout_ms, 100)) * MS
    first_seen = {}
    now = 0
    for gap_ms, value in arrivals:
        now += gap_ms * MS
        first_seen.setdefault(bytes([value]), now)
        digest.add(bytes([value]), now)
    digest.advance(now + longest_wait)
    listed = [(sample, sent.time) for sent in digest.sent for sample in sent.samples]
    assert [sample for sample, _ in listed] == list(first_seen)
    assert all(0 <= time - first_seen[sample] <= longest_wait for sample, time in listed)
