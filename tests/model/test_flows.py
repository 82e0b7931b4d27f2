import pytest

from splitway.model.default_wiring import default_wiring
from splitway.model.flows import Flow, FlowBatch, RateSchedule, in_groups
from splitway.model.forwarding import FiveTuple
from tests.support import network_of

HOSTS = default_wiring(network_of("ab")).hosts
FLOW = Flow(0.5, *HOSTS, FiveTuple(1, 2, 17, 3, 4), size=100, dscp=46)
NUMBERS = {host.name: number for number, host in enumerate(HOSTS)}


def test_a_packet_that_is_half_made_is_finished_at_the_next_rate():
    # A packet is 1 Mbit. The second has 0.5 Mbit when the pause begins.
    schedule = RateSchedule(((0, 1), (1, 0), (5, 2), (6, 0)), phase=0.5)
    assert list(schedule.times(125_000)) == pytest.approx([0.5, 5.25, 5.75])


def test_a_batch_has_its_flows_fields():
    columns = vars(FlowBatch.of([FLOW], NUMBERS))
    assert {name: column.tolist() for name, column in columns.items()} == {
        "starts": [0.5],
        "senders": [0],
        "receivers": [1],
        "tuples": [[1, 2, 17, 3, 4]],
        "sizes": [100],
        "dscps": [46],
    }


def test_groups_keep_the_order_and_every_flow():
    batch = FlowBatch.of([FLOW] * 3, NUMBERS)
    groups = list(in_groups([*[FLOW] * 1030, batch, FLOW]))
    assert [len(group) for group in groups] == [1024, 6, 3, 1]
    assert groups[2] is batch
