from dataclasses import replace

import pytest

from softswitch.device import Device
from splitway.pipeline.compiled import profile_of
from tests.simulator.scenarios import DETOUR, simulated, slow_cases

TRAFFIC = {"duration": 1.5, "warmup": 0}
CUT = [{"at": 0.5, "link": ["a", "b"], "state": "down"}]


@pytest.mark.parametrize(
    "technique",
    [
        {"splitter": "flowlet"},
        *slow_cases({"splitter": "masks"}, {"routing": "reactive"}, {"routing": "congestion"}),
    ],
)
def test_a_run_on_the_smallest_profile_is_the_same_as_on_the_default(technique, monkeypatch):
    loaded = []
    set_pipeline = Device.set_pipeline

    def note_load(device, action, config):
        loaded.append(profile_of(config))
        set_pipeline(device, action, config)

    monkeypatch.setattr(Device, "set_pipeline", note_load)
    sections = DETOUR | {"policy": technique | {"protection": "off"}, "traffic": TRAFFIC}
    smallest = simulated(sections, events=CUT)
    default = simulated(sections, events=CUT, profile="default")
    assert loaded == ["minimal"] * 5 + ["default"] * 5
    assert smallest.delivery.received and smallest.drops
    assert replace(smallest, scenario=default.scenario) == default
