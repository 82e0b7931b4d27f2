"""A program does the same with the scripts' packets, however much it tells of them."""

import contextlib
import sys
from unittest.mock import Mock

import pytest
from finsy.proto import p4r

from softswitch.causes import Detail
from softswitch.device import Device
from softswitch.p4runtime.status import RequestError
from softswitch.steps import StepKind
from tests.differential.scripts import SHORT


class Triplets:
    """Stands in for a probe, and asks a device of each detail."""

    stub = None

    def __init__(self):
        self.packets = 0
        self.devices = [Device(priority_queues=4) for _ in Detail]
        for device, detail in zip(self.devices, Detail, strict=True):
            device.detail = detail
            device.clock = lambda: self.packets

    def set_pipeline(self, _question, config):
        for device in self.devices:
            device.set_pipeline(p4r.SetForwardingPipelineConfigRequest.VERIFY_AND_COMMIT, config)

    def write(self, _question, updates):
        updates = list(p4r.WriteRequest(updates=updates).updates)
        for device in self.devices:
            device.entities.write(updates)

    def read(self, question, entity):
        with contextlib.suppress(RequestError):
            plain, *others = (device.entities.read([entity]) for device in self.devices)
            assert others == [plain, plain], question

    def forward(self, question, arrivals, **_pacing):
        for port, frame in arrivals:
            self.packets += 1
            plain, *others = (device.process_now(port, frame) for device in self.devices)
            assert others == [plain, plain], question
            assert plain or self.devices[Detail.CAUSES].running.plane.drop_cause
            if self.packets % 10 == 0:  # reading the steps takes far longer than making them
                self._check_steps([port for port, _ in plain])

    def _check_steps(self, ports):
        steps = self.devices[Detail.STEPS].last_steps()
        assert [step.values[0].number for step in steps if step.kind is StepKind.DEPARTURE] == ports
        has_drop = any(step.kind is StepKind.DROP for step in steps)
        assert has_drop == bool(self.devices[Detail.CAUSES].running.plane.drop_cause)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["copies", "features", "language"])
def test_causes_and_steps_change_no_result(name, monkeypatch):
    script = SHORT[name]
    monkeypatch.setattr(sys.modules[script.func.__module__], "Stream", Mock())
    triplets = Triplets()
    script(triplets)
    assert triplets.packets >= 500
