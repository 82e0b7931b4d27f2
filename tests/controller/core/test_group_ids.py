from splitway.controller.core.group_ids import (
    egress_group_id,
    is_label_group,
    label_group_id,
    planes_group_id,
    port_group_id,
)
from splitway.model.forwarding import LAST_LABEL
from tests.support import DIAMOND


def test_the_ids_are_those_that_running_switches_hold():
    assert label_group_id(16) == 16
    assert port_group_id(1) == 0x100001
    assert planes_group_id(2) == 0x201802
    assert egress_group_id(DIAMOND, DIAMOND.nodes[0]) == 0x300000


def test_the_labels_groups_end_where_the_ports_begin():
    assert is_label_group(label_group_id(LAST_LABEL))
    assert not is_label_group(port_group_id(0))
