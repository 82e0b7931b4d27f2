"""`splitway trace` with a program of the user's own."""

import pytest
from scapy.layers.l2 import Ether
from scapy.utils import wrpcap

from tests.simulator.tracing.networks import write_scenario
from tests.softswitch.fates import MAC, frame, place_of, route, rule


def test_the_text_leads_to_the_mistakes(splitway):
    entries = {
        "a": [rule("deny"), route("forward", 2, 0)],
        "b": [rule("add_note"), route("forward", 1, MAC)],
    }
    scenario = write_scenario(splitway.folder, entries, has_way_back=False)
    text = splitway("trace", "h1", "10.0.2.1", "--protocol", "icmp", "--scenario", scenario).stdout
    lines = [" ".join(line.split()) for line in text.splitlines()]
    for line in (
        "h1 sends a ping from 10.0.1.1 to 10.0.2.1",
        "parser: ethernet, ipv4",
        f"{place_of('ROUTES')} table routes: hit for ipv4.dst 10.0.2.1, by the entry 10.0.2.0/24",
        f"forward(port=1, mac={MAC})",
        "valid, but not emitted by the deparser: note",
        "h1 -> a -> b -> h2: delivered",
        f"{place_of('ROUTES')} table routes: MISS for ipv4.dst 10.0.1.1; it has 1 entry",
        "h2 -> b: dropped at b",
        f"table routes missed, and its default action drop dropped it ({place_of('DROP')})",
    ):
        assert line in lines, text
    assert "egress_spec = 2 (which undoes the drop)" in text


@pytest.mark.slow
def test_a_frame_of_ones_own_comes_in_hex_or_from_a_capture(splitway):
    entries = {"a": [rule("write_note"), route("forward", 2, 0)]}
    options = ("trace", "h1", "--scenario", write_scenario(splitway.folder, entries), "--frame")
    sent = frame(len=28) + bytes(400)
    wrpcap(str(splitway.folder / "own.pcap"), Ether(sent))
    result = splitway.json(*options, sent.hex(" "))
    assert result == splitway.json(*options, "own.pcap")
    assert result["delivered_to"] == ["h2"]
    (journey,) = result["journeys"]
    assert journey["hops"][0]["frame"] == sent.hex()
    assert journey["ends"][0]["path"] == ["a", "b"]
    text = splitway(*options, sent.hex(), "--full").stdout
    assert "note.value = 1 (but the header is not valid)" in text
    assert "ipv4.ttl = 63 (was 64)" in text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (["h1"], "either a destination or --frame"),
        (["h1", "h2", "--frame", "00"], "either a destination or --frame"),
        (["h1", "--frame", "0011"], "--frame: a host sends frames of 14 to"),
        (["h1", "--frame", "001"], "3 hexadecimal digits"),
        (["h1", "--frame", "none.pcap"], "is no file"),
        (["h1", "h22"], "did you mean h2?"),
        (["h1", "h2", "--at", "soon"], "--at"),
    ],
)
def test_a_wrong_question_is_refused(splitway, arguments, error):
    scenario = write_scenario(splitway.folder)
    assert error in splitway("trace", *arguments, "--scenario", scenario, code=2).stderr


@pytest.mark.slow
def test_a_trace_of_our_own_pipeline_follows_a_saved_plan(splitway):
    triangle = splitway.write(
        "triangle.yaml",
        """
        network: {capacity: 10, links: [[a, b], [b, d], [a, d]]}
        demands: [[a, d, 16]]
        """,
    )
    splitway("plan", triangle, "--method", "ecmp", "--output", "one.json")
    question = ("trace", "a", "d", "--scenario", triangle)
    assert splitway.json(*question)["steps"][0]["split"]
    assert not splitway.json(*question, "--plan", "one.json")["steps"][0]["split"]
