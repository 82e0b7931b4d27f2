"""What a trace says between a hit and its action."""

import pytest

from softswitch.causes import Detail
from splitway.cli.trace_steps import StepWriter
from tests.differential.resources_messages import HASHED, POLICED, frame, to_group
from tests.softswitch.resources import RESOURCES, Bench

pytestmark = pytest.mark.slow  # the program is compiled once more, with its steps


def lines_under_the_hit(bench, sent):
    bench.send(sent)
    lines = [line.text for line in StepWriter(is_full=False).lines(bench.device.last_steps())]
    (hit,) = (number for number, line in enumerate(lines) if line.startswith("table "))
    return lines[hit + 1 :]


def test_a_selector_tells_its_hash_and_member():
    bench = Bench(detail=Detail.STEPS)
    members = [RESOURCES.member("spread", number) for number in (40, 30)]
    group = RESOURCES.group(9, [(40, 1), (30, 2)], watch={"watch_port": b"\x02"})
    bench.write("INSERT", *members, group, RESOURCES.entry("hashed", 1, to_group(9)))
    sent = frame(HASHED, 1, flow=0x313, salt=2)  # the CRC-16 of the text "12" is 0x4594
    assert lines_under_the_hit(bench, sent)[:3] == [
        "group 9: hash crc16(probe.flow 787, probe.salt 2) = 17812, "
        "which is 1 modulo its weight of 3",
        "member 30",
        "choose(number=30)",
    ]
    bench.down_ports.add(2)
    bench.device.check_ports()
    assert lines_under_the_hit(bench, sent)[0] == "group 9 has no member that is active"


def test_a_direct_meter_tells_its_colour():
    bench = Bench(detail=Detail.STEPS)
    sent = frame(POLICED, 1)
    rates = {"cburst": len(sent), "pburst": 2 * len(sent)}
    bench.write("INSERT", RESOURCES.entry("policed", 1, 5, meter_config=rates))
    for colour in ("green", "yellow", "red"):
        lines = lines_under_the_hit(bench, sent)
        assert lines[:2] == [f"meter police: {colour}", "colour(number=5)"]
