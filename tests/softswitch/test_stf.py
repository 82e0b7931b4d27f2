"""The benchmark that plays p4c's packet tests must be able to find the switch wrong."""

import json

import pytest
from finsy.proto import p4i

from benchmarks.switch.stf import Player, WrongError
from softswitch.device import Device
from tests.softswitch.programs import assignment, one_table


def play(expectations):
    seven = assignment("a", {"type": "hexstr", "value": "0x07"})
    device = Device()
    device.run_program(json.dumps(one_table([["a", 8]], [], [seven])).encode())
    return Player(device, p4i.P4Info()).play(f"packet 1 00 ABCD  # a remark\n{expectations}")


@pytest.mark.parametrize("pattern", ["07 ABCD $", "07", "** A*cd"])
def test_a_frame_that_matches_is_counted(pattern):
    assert play(f"expect 0 {pattern}") == 1


@pytest.mark.parametrize(
    "text", ["", "expect 1 07", "expect 0 08", "expect 0 07 AB$", "expect 0 07ABCD00"]
)
def test_any_difference_is_wrong(text):
    with pytest.raises(WrongError):
        play(text)
