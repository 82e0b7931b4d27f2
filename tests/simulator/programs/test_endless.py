"""A program that never lets a packet end gives one error, and one that does gives none."""

import pytest

from splitway.errors import SplitwayError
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
