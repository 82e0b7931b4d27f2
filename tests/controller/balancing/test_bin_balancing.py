from collections import Counter

import pytest
from finsy.proto import p4r

from splitway.pipeline.compiled import pipeline_codec
from splitway.pipeline.entries import table_entries
from tests.controller.rig import rigged
from tests.support import DIAMOND, site_of

SITE = site_of(DIAMOND, {("a", "d"): 10}, edges="ad")
SMALL = {"kind": "bins", "bins": 64}


def flows_through_b(rig):
    return [number for number in range(40) if rig.walk("a", "d", number)[0] == "abd"][:7]


def send_rounds(rig, flows, rounds):
    """Send flows at rates of 1, 2, 3 and so on, and return the share of the path through b."""
    paths = Counter()
    for _ in range(rounds):
        paths.update(
            rig.walk("a", "d", flow)[0] for n, flow in enumerate(flows) for _ in range(n + 1)
        )
        rig.advance(0.08)
    assert set(paths) <= {"abd", "acd"}
    return paths["abd"] / paths.total()


def bins_at_a(rig):
    return dict(rig.run(rig.fabric.switches["a"].read_tables())["bins"])


def reset_counters(rig):
    request = p4r.Entity(
        direct_counter_entry={"table_entry": {"table_id": pipeline_codec().tables["bins"].id}}
    )
    entities = rig.network.switches["a"].device.entities
    entities.write(
        p4r.Update(type="DELETE", entity=entity) for entity in entities.read([request]).entities
    )


@pytest.mark.parametrize("balancer", ["thr", "balanced"])
def test_resets_late_rounds_and_failed_writes_do_not_upset_the_loop(balancer):
    async def refuse(updates):
        return ["UNKNOWN: busy"] * len(updates)

    with rigged(SITE, splitter=SMALL, balancer=balancer) as rig:
        rig.transports["a"].write = refuse
        start = bins_at_a(rig)
        flows = flows_through_b(rig)
        assert send_rounds(rig, flows, 10) == 1
        assert "busy" in rig.problems["switch a"]
        assert table_entries(rig.fabric.configs["a"])["bins"] == start

        del rig.transports["a"].write
        send_rounds(rig, flows, 20)
        reset_counters(rig)
        send_rounds(rig, flows, 2)
        for flow in flows:
            rig.walk("a", "d", flow)
        rig.clock.now += 3
        assert send_rounds(rig, flows, 60) == pytest.approx(0.5, abs=0.02)
        assert not rig.fabric.problems


def moves_a_bin(early, late, queue_limit=None):
    """Whether THR relieves the path through b, when c's gets packets early and late in a round."""
    with rigged(SITE, queue_limit, splitter=SMALL, balancer="thr") as rig:
        frames = {rig.walk("a", "d", n)[0]: rig.frame("a", "d", n) for n in range(20)}
        start = bins_at_a(rig)
        rig.advance(0)
        for frame in [frames["abd"]] * 2 * (early + late) + [frames["acd"]] * early:
            rig.network.switches["a"].receive(1, frame)
        rig.advance(0.08 - 1e-6)
        for frame in [frames["acd"]] * late:
            rig.network.switches["a"].receive(1, frame)
        rig.advance(2e-6)
        return bins_at_a(rig) != start


@pytest.mark.parametrize(("early", "late", "moves"), [(40, 0, True), (40, 7, True), (0, 8, False)])
def test_a_path_has_room_while_its_queue_is_below_gamma_at_the_decision(early, late, moves):
    assert moves_a_bin(early, late, queue_limit=10) == moves


@pytest.mark.parametrize(("packets", "moves"), [(900, False), (2, True)])
def test_where_no_queue_can_be_read_a_path_has_room_while_its_load_is_below_gamma(packets, moves):
    assert moves_a_bin(packets, 0) == moves
