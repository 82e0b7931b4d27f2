from splitway.algorithms.labels.fec import EgressFec
from splitway.controller.routing.label_activity import LabelActivity
from splitway.pipeline.counters import CounterName
from tests.controller.rig import rigged
from tests.support import network_of, site_of

SITE = site_of(network_of("ab", "bc"), edges="ac")


def reads(rig):
    return {node: switch.messages["read"] // 2 for node, switch in rig.fabric.switches.items()}


def test_a_round_with_no_retired_label_reads_nothing():
    with rigged(SITE) as rig:
        before = reads(rig)
        rig.run(rig.routing.run_round())
        assert reads(rig) == before


def test_a_retired_label_is_watched_at_its_egress_or_else_on_its_way():
    with rigged(SITE) as rig:
        allocator = rig.routing.allocator.copy()
        label = allocator.current[EgressFec("c")]
        allocator.release(EgressFec("c"))
        activity = LabelActivity(rig.fabric)
        for watched in "cb":
            before = reads(rig)
            rig.walk("a", "c")
            assert rig.run(activity.idle_labels(allocator)) == set()
            assert rig.run(activity.idle_labels(allocator)) == {label}
            assert reads(rig) == before | {watched: before[watched] + 2}
            rig.fabric.down.add("c")


def test_asking_for_an_entry_that_is_gone_does_not_take_the_switch_down():
    with rigged(SITE) as rig:
        assert rig.run(rig.fabric.read_entries(CounterName.LABELS, {"c": [(999,)]})) == {}
        assert not rig.fabric.down
