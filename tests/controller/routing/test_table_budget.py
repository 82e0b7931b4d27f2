"""What routing gives up when labels or table entries run short."""

import itertools

import pytest

from splitway.controller.factory import initial_configs
from splitway.errors import InputError
from splitway.pipeline.entries import table_entries
from splitway.simulator.run import simulate
from tests.controller.rig import rigged
from tests.simulator.scenarios import ECMP, scenario_of
from tests.support import network_of, shared_data, site_of

DETOUR = site_of(network_of("ab", "bd", "ac", "ce", "ed"), {("a", "d"): 1}, edges="ad")
THREE_WAYS = site_of(network_of("ab", "bz", "ac", "cz", "ad", "dz"), edges="az")


def bins_at(rig, node):
    return rig.fabric.table_use(node)["bins"][0]


@pytest.mark.parametrize("routing", [{"method": "ecmp"}, "adaptive", "congestion"])
def test_with_no_free_label_a_repair_changes_the_old_one_and_spares_the_other_paths(routing):
    site = site_of(network_of("ab", "bd", "ac", "ce", "ed"), edges="ade")
    with rigged(site, supervised=True, routing=routing, labels=3, pinning=60) as rig:
        _, label = rig.walk("a", "d")
        ways = set()

        def send_both():
            rig.walk("a", "d")  # which raises on a loop
            ways.add(rig.walk("e", "d")[0])

        rig.after_every_write(send_both)
        rig.cut(2, 3)
        rig.advance(0.7)
        assert (rig.walk("a", "d"), ways) == (("aced", label), {"ed"})
        assert "label pool" not in rig.problems


def test_a_path_that_is_back_gets_a_label_although_pins_hold_all_the_others():
    rules = [{"dst_port": 7, "path": list("abd")}]
    with rigged(
        DETOUR, supervised=True, routing="congestion", labels=3, pinning=99, rules=rules
    ) as rig:
        for is_cut in (True, False):
            rig.cut(2, is_cut=is_cut)
            rig.advance(2)
        assert rig.walk("a", "d", 5, dst_port=7)[0] == "abd"
        assert len(rig.fabric.configs["a"].rules) == 1


def test_in_a_full_table_a_repair_is_made_at_once_and_the_dead_label_makes_room():
    policy = {"splitter": {"kind": "bins", "bins": 60}, "pinning": 60, **ECMP}
    with rigged(THREE_WAYS, supervised=True, sizes={"bins": 64}, **policy) as rig:
        rig.advance(0.2)
        rig.cut(0, 1)
        rig.advance(0.6)
        assert {rig.walk("a", "z", flow)[0] for flow in range(30)} == {"acz", "adz"}
        assert (bins_at(rig, "a"), rig.fabric.shortages) == (60, {})


def test_precision_that_cannot_be_had_is_reported_until_there_is_room():
    site = site_of(network_of("ab", "bz", "ac", "cz", "az", "by", "cy"), edges="ayz")
    with rigged(
        site, supervised=True, sizes={"bins": 64}, splitter={"kind": "bins", "bins": 60}, **ECMP
    ) as rig:
        rig.cut(8, 9)
        rig.advance(1)
        assert "its bins table is full" in rig.problems["tables of a"]
        assert not rig.undelivered([(*pair, 0) for pair in itertools.permutations("ayz", 2)])
        rig.cut(8, 9, is_cut=False)
        rig.advance(4)
        assert "tables of a" not in rig.problems


def test_unless_their_number_is_given_bins_leave_half_the_table_for_moving():
    with rigged(THREE_WAYS, sizes={"bins": 64}, balancer="thr", **ECMP) as rig:
        assert (bins_at(rig, "a"), rig.fabric.shortages) == (32, {})


def test_a_given_number_of_bins_that_cannot_fit_is_refused():
    scenario = scenario_of(
        network="sndlib/germany50", policy={"splitter": {"kind": "bins", "bins": 9999}, **ECMP}
    )
    with pytest.raises(InputError, match=r"bins holds 65,536 entries, and the policy needs \d"):
        initial_configs(scenario)


def test_a_simulation_refuses_tables_that_are_too_small_before_it_logs_anything(caplog):
    links = [[spine, leaf] for spine in "ab" for leaf in "uvwxyz"]
    scenario = scenario_of(
        network={"links": links, "capacity": 10},
        edges=list("uvwxyz"),
        policy={"splitter": {"kind": "bins", "bins": 16384}, **ECMP},
    )
    with pytest.raises(InputError, match=r"the policy needs \d"):
        simulate(scenario)
    assert not caplog.records


def worst_share_error(configs):
    groups = (group for config in configs.values() for group in config.groups.values())
    return max(
        abs(group.bins.count(hop) / len(group.bins) - share)
        for group in groups
        for hop, share in group.shares.items()
    )


@pytest.mark.parametrize("method", ["ecmp", "optimal"])
def test_germany50_with_thr_needs_under_a_tenth_of_839_604_entries(method):
    policy = {"routing": {"method": method}, "balancer": "thr"}
    configs = initial_configs(scenario_of(network="sndlib/germany50", policy=policy))
    entries = sum(len(t) for each in configs.values() for t in table_entries(each).values())
    assert entries < 83_960
    assert worst_share_error(configs) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gabriel/100/0", "rf1755_real_hard", "rf6461_real_hard"])
def test_large_networks_fit_with_a_balancer(name):
    network = name if "/" in name else str(shared_data("repetita") / f"{name}.graph")
    scenario = scenario_of(network=network, policy={"routing": "adaptive", "balancer": "thr"})
    assert worst_share_error(initial_configs(scenario)) < 0.01
