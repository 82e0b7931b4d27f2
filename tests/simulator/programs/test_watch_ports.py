from finsy.proto import p4r

from splitway.model.programs import SwitchProgram
from splitway.simulator.network import build_network
from tests.compiled import program_of
from tests.differential.resources_messages import HASHED, frame
from tests.softswitch.resources import RESOURCES
from tests.support import DIAMOND, site_of


def test_a_selector_passes_over_cut_links_and_unused_ports_with_no_controller():
    site = site_of(DIAMOND, {})
    program = SwitchProgram(program_of("differential/resources.p4"))
    switch = build_network(site, programs=dict.fromkeys(site.network.nodes, program)).switches["a"]
    device = switch.device
    device.set_pipeline(p4r.SetForwardingPipelineConfigRequest.VERIFY_AND_COMMIT, RESOURCES.config)
    one, other = switch.links
    actions = RESOURCES.action_set([(port, 1) for port in (one, other, 99)])
    for each in actions["action_profile_action_set"]["action_profile_actions"]:
        each["watch_port"] = each["action"]["params"][0]["value"]
    entry = RESOURCES.entry("hashed", 0, actions)
    assert device.entities.write([p4r.Update(type="INSERT", entity=entry)]) == [None]

    def chosen():
        return {device.process(1, frame(HASHED, 0, flow), 0)[0][1][0] for flow in range(32)}

    assert chosen() == {one, other}
    switch.links[one].set_faults(is_cut=True)
    assert chosen() == {other}
    switch.links[one].set_faults(is_cut=False)
    assert chosen() == {one, other}
