"""Meters with rates, which the differential test cannot have on a real clock."""

import json
from collections import Counter

import pytest
from finsy.proto import p4r

from softswitch.errors import SwitchError
from softswitch.program import Program
from tests.differential.resources_messages import INDEXED, POLICED, frame
from tests.softswitch.resources import MS, RESOURCES, Bench

GREEN, YELLOW, RED = range(3)


@pytest.mark.parametrize("kind", [INDEXED, POLICED])
def test_two_rates_divide_the_packets_into_three_colours(kind):
    bench = Bench()
    packet = frame(kind, 1)
    unit = len(packet) if kind == POLICED else 1
    config = {"cir": 200 * unit, "cburst": 10 * unit, "pir": 500 * unit, "pburst": 30 * unit}
    if kind == POLICED:
        bench.write("INSERT", RESOURCES.entry("policed", 1, 1, meter_config=config))
    else:
        meter = {"meter_id": RESOURCES.ids["indexed"], "index": {"index": 1}, "config": config}
        bench.write("MODIFY", p4r.Entity(meter_entry=meter))
    colours = Counter()
    for ms in range(1001):
        bench.now = ms * MS
        colours[bench.colour(packet)] += 1
    assert colours == {GREEN: 200 + 10, YELLOW: 500 + 30 - 210, RED: 1001 - 530}


def test_an_entry_whose_rates_are_refused_is_not_inserted():
    bench = Bench()
    entry = RESOURCES.entry("policed", 1, 9, meter_config={"cir": 2, "pir": 1})
    assert all(bench.attempt("INSERT", entry))
    assert bench.chosen(frame(POLICED, 1)) == 0


def test_a_table_that_was_made_larger_than_its_direct_meter_is_refused():
    document = json.loads(RESOURCES.config.p4_device_config)
    for table in document["pipelines"][0]["tables"]:
        table["max_size"] = 1025
    with pytest.raises(SwitchError, match=r"1,025 entries, but .* In\.police for only 1,024"):
        Program(json.dumps(document).encode())
