import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.algorithms.planning import planner
from splitway.algorithms.planning.optimal import FlowProgram
from splitway.algorithms.planning.planner import make_plan
from splitway.errors import InputError
from splitway.formats.exports.plans import plan_as_json
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.choices import Method, Search
from splitway.model.network import Link, Network
from tests.algorithms.planning.audit import audit
from tests.algorithms.planning.examples import given_examples
from tests.support import network_of, shared_data, sites

# ECMP's MLU and the optimum, as published with the data.
REFERENCE = {
    "Abilene": (1.2770, 0.90000),
    "Nsfnet": (1.4511, 0.89573),
    "Rediris": (1.3854, 0.89999),
    "AttMpls": (1.8144, 0.89999),
    "Ntt": (1.6473, 0.90000),
    "Geant2012": (2.1017, 0.89999),
    "Cernet": (1.0944, 0.89980),
    "Renater2010": (1.5956, 0.89963),
    "Uunet": (1.3971, 0.89863),
    "Garr201201": (1.0055, 0.89995),
    "Uninett2010": (1.2090, 0.89984),
    "rf3967_real_hard": (1.8742, 0.89998),
    "rf1755_real_hard": (1.7680, 0.89998),
    "Interoute": (2.1880, 0.89967),
    "Colt": (1.3957, 0.89865),
    "Cogentco": (1.6349, 0.89849),
}


def repetita(name):
    folder = shared_data("repetita")
    return load_scenario(folder / f"{name}.graph", demands=folder / f"{name}.0000.demands").site


def audited(site, method, **options):
    plan = make_plan(site.network, site.demands, method, **options)
    audit(plan_as_json(plan), site.demands)
    return plan


def slow_but_for(quick, names):
    return [name if name in quick else pytest.param(name, marks=pytest.mark.slow) for name in names]


# Abilene is solved as one plain LP, and Uninett2010 by column generation.
@pytest.mark.parametrize("name", slow_but_for({"Abilene", "Geant2012", "Uninett2010"}, REFERENCE))
def test_ecmp_and_the_optimum_equal_the_reference(name):
    site = repetita(name)
    ecmp = make_plan(site.network, site.demands, "ecmp")
    optimal = audited(site, "optimal")
    assert ecmp.mlu == pytest.approx(REFERENCE[name][0], abs=6e-5)
    assert (ecmp.lower_bound, optimal.mlu) == pytest.approx([REFERENCE[name][1]] * 2, abs=7e-6)


@pytest.mark.parametrize(
    "name", slow_but_for({"Abilene", "AttMpls"}, ["Abilene", "Ntt", "AttMpls", "rf3967_real_hard"])
)
def test_sote_comes_within_one_percent_on_real_networks(name):
    site = repetita(name)
    plan = audited(site, "sote", iterations=3000)
    assert plan.gap < 0.01 and len(plan.sdn_nodes) == round(0.3 * len(site.network.nodes))


@given_examples(
    sites(),
    st.sampled_from(Search),
    st.sampled_from(["0%", "30%", "100%", "a,b"]),
    quick=25,
    slow=60,
)
def test_every_method_gives_a_sound_plan_between_the_optimum_and_ecmp(site, search, sdn):
    optimum = FlowProgram(site.network, site.demands).mlu
    ecmp = audited(site, "ecmp").mlu
    for method in (Method.WEIGHTS, Method.FIXED, Method.SOTE):
        chosen = None if method is Method.WEIGHTS else sdn
        plan = audited(site, method, sdn=chosen, search=search, iterations=12)
        assert plan.lower_bound == pytest.approx(optimum, rel=1e-5)
        assert optimum * (1 - 1e-6) <= plan.mlu <= ecmp * (1 + 1e-6)
        if method is Method.FIXED:
            assert plan.weights == site.network.weights
        if chosen == "a,b":
            assert plan.sdn_nodes == ("a", "b")


@given(sites())
def test_column_generation_agrees_with_the_plain_program(site):
    plain = audited(site, "optimal")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(planner, "_SMALL_PROGRAM", 0)
        generated = audited(site, "optimal")
    assert generated.mlu == pytest.approx(plain.mlu, rel=1e-5)
    assert sum(generated.loads) == pytest.approx(sum(plain.loads), rel=1e-4)


def test_an_sdn_node_uses_a_link_off_its_shortest_path_unless_that_would_loop():
    demands = {("a", "b"): 10}
    for back, mlu in ((1, 0.5), (9, 1.0)):  # at 9, c's shortest path to b leads through a
        network = network_of("ab", "ac", ("c", "b", 10, back))
        assert make_plan(network, demands, "fixed", sdn=["a"]).mlu == pytest.approx(mlu)
        with_new_weights = make_plan(network, demands, "sote", sdn=["a"], iterations=200)
        assert with_new_weights.mlu == pytest.approx(0.5)


@pytest.mark.parametrize("search", Search)
def test_a_seed_and_an_iteration_count_repeat_a_search(search):
    site = load_scenario("sndlib/nobel-us").site
    plans = [
        audited(site, "sote", sdn="10%", search=search, iterations=40, seed=s) for s in (1, 1, 2)
    ]
    assert plans[0] == plans[1] != plans[2]


@pytest.mark.parametrize("method", Method)
def test_with_no_time_or_an_interrupt_the_plan_and_its_bound_are_still_sound(method):
    site = load_scenario("sndlib/germany50").site
    interrupt = threading.Event()
    interrupt.set()
    optimum = make_plan(site.network, site.demands).mlu
    assert audited(site, method, time_limit=0).lower_bound <= optimum
    assert audited(site, method, iterations=10**9, interrupt=interrupt).lower_bound <= optimum


@pytest.mark.parametrize("method", Method)
def test_a_demand_without_a_path_is_named_and_one_way_links_work(method):
    network = Network("n", tuple("abcd"), (Link("a", "b", 1), Link("a", "c", 1), Link("d", "c", 1)))
    assert make_plan(network, {("a", "b"): 1, ("d", "c"): 0.5}, method, iterations=50).mlu == 1
    with pytest.raises(InputError, match="demand from d to b: no path"):
        make_plan(network, {("a", "b"): 1, ("d", "b"): 1}, method)


def test_sdn_names_may_hold_commas_and_a_wrong_one_gets_a_suggestion():
    network = network_of(("Paris,+France", "Rome"), ("Rome", "Oslo"))
    demands = {("Oslo", "Rome"): 1}
    plan = make_plan(network, demands, "fixed", sdn="Paris,+France, Oslo")
    assert plan.sdn_nodes == ("Paris,+France", "Oslo")
    with pytest.raises(InputError, match="did you mean Rome"):
        make_plan(network, demands, "fixed", sdn="Roma")


@pytest.mark.parametrize(
    "link", [("a", "x", 1), ("a", "b", 0), ("a", "b", 1, -1), ("a", "b", 1, 1e-9)]
)
def test_a_wrong_link_is_named(link):
    network = Network("n", ("a", "b"), (Link(*link), Link("b", "a", 1)))
    with pytest.raises(InputError, match="link from a to"):
        make_plan(network, {("b", "a"): 1})
