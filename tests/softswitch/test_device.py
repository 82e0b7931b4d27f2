import json

import pytest
from finsy.proto import p4r, rpc_code

from softswitch.device import Device
from softswitch.p4runtime.status import RequestError
from splitway.pipeline.compiled import pipeline_config
from tests.compiled import config_of
from tests.softswitch.programs import field, one_table

Set = p4r.SetForwardingPipelineConfigRequest
Get = p4r.GetForwardingPipelineConfigRequest


@pytest.fixture
def device():
    loaded = Device()
    loaded.set_pipeline(Set.VERIFY_AND_COMMIT, pipeline_config())
    return loaded


def test_a_refused_pipeline_leaves_the_old_one_running(device):
    plane = device.running.plane
    with pytest.raises(RequestError, match="not a BMv2 JSON program"):
        device.set_pipeline(Set.VERIFY_AND_COMMIT, p4r.ForwardingPipelineConfig())
    assert device.running.plane is plane
    assert device.get_pipeline(Get.ALL) == pipeline_config()


def test_p4info_of_another_program_is_refused(device):
    config = config_of("differential/features.p4")
    config.p4_device_config = pipeline_config().p4_device_config
    with pytest.raises(RequestError, match=r"does not describe this program \(it has no table"):
        device.set_pipeline(Set.VERIFY_AND_COMMIT, config)


def test_a_saved_pipeline_forwards_only_once_committed(device):
    plane = device.running.plane
    device.set_pipeline(Set.VERIFY_AND_SAVE, pipeline_config())
    assert device.running.plane is plane
    device.set_pipeline(Set.COMMIT, p4r.ForwardingPipelineConfig())
    assert device.running.plane is not plane


def test_registers_are_out_of_reach_as_on_bmv2(device):
    register = p4r.Entity(register_entry=p4r.RegisterEntry())
    (outcome,) = device.entities.write([p4r.Update(type=p4r.Update.MODIFY, entity=register)])
    with pytest.raises(RequestError) as refusal:
        device.entities.read([register])
    assert outcome.code == refusal.value.code == rpc_code.UNIMPLEMENTED


@pytest.mark.parametrize("queues", [1, 3, 8])
def test_a_packet_whose_priority_has_no_queue_is_dropped(queues):
    priority = {"type": "field", "value": ["standard_metadata", "priority"]}
    primitive = {"op": "assign", "parameters": [priority, field("rank")]}
    device = Device(priority_queues=queues)
    device.run_program(json.dumps(one_table([["rank", 8]], [], [primitive])).encode())
    assert [rank for rank in range(8) if device.process(1, bytes([rank]), 0)] == [*range(queues)]


def test_a_field_that_is_called_the_queue_s_id_gets_the_priority():
    priority = {"type": "field", "value": ["standard_metadata", "priority"]}
    primitive = {"op": "assign", "parameters": [priority, field("rank")]}
    document = one_table([["rank", 8], ["qid", 8]], [], [primitive])
    document["field_aliases"] = [["queueing_metadata.qid", ["h", "qid"]]]
    device = Device(priority_queues=8)
    device.run_program(json.dumps(document).encode())
    assert device.process(1, bytes([5, 0]), 0) == [(0, bytes([5, 5]))]
