"""The parts of `splitway discover` that need no switch. tests/live/ has the rest."""

import asyncio

import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.errors import InputError
from splitway.formats.exports.scenarios import scenario_text
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.inventory import Identity, Port, inventory_of
from splitway.service.discovery import survey as surveying
from splitway.service.discovery.cabling import Hearing, cabling_of
from splitway.service.discovery.contact import Access, Contact, State
from splitway.service.discovery.findings import problems_in
from splitway.service.discovery.scenario import scenario_of
from splitway.service.discovery.survey import RunningController
from splitway.service.discovery.targets import are_addresses, listed_targets, scenario_targets
from tests.support import ROOT

PORTS = st.builds(Port, st.integers(1, 3), st.integers(0, 2))
SQUARE = {"network": {"capacity": 10, "links": [list(link) for link in ("ab", "bc", "cd", "da")]}}
CUSTOMER = SQUARE | {
    "hosts": {"web": {"at": "a", "port": 10, "address": "192.168.1.5/24"}, "db": "b"},
    "interfaces": [
        {"at": "a", "port": 10, "addresses": ["192.168.1.1/24"]},
        {"at": "c", "port": 40, "addresses": ["100.64.0.1/30"]},
    ],
    "routes": [{"prefix": "198.51.100.0/24", "via": "100.64.0.2"}],
    "prefixes": {"b": ["203.0.113.0/24"]},
    "demands": [["web", "db", 1], ["a", "c", 2]],
    "drained": ["d", ["c", "d"]],
    "policy": {"protection": "off", "routing": {"method": "ecmp"}},
}


def test_addresses_are_lists_and_ranges_on_loopback_unless_they_say_otherwise():
    words = ["50051-50052/3,localhost:9559", "[::1]:7", "127.0.0.1:9559"]
    assert all(map(are_addresses, words)) and not are_addresses("sndlib/geant")
    assert [target[:2] for target in listed_targets(words)] == [
        ("127.0.0.1:50051", 3),
        ("127.0.0.1:50052", 4),
        ("127.0.0.1:9559", None),
        ("[::1]:7", None),
    ]


@pytest.mark.parametrize("word", ["9-8", "0", "70000", "1-2000", "a.yaml", f"1/{2**64}"])
def test_a_bad_address_is_refused(word):
    with pytest.raises(InputError, match=word):
        listed_targets([word])


@given(st.sets(st.builds(Hearing, PORTS, PORTS), max_size=6))
def test_every_port_is_in_one_cable_lan_or_loop(heard):
    cabling = cabling_of(heard)
    cables = {frozenset(link) for link in cabling.links}
    groups = [*cables, *map(set, cabling.lans + cabling.loops)]
    assert sorted(port for group in groups for port in group) == sorted(set().union(*heard))
    assert all(any(group.issuperset(link) for group in groups) for link in heard)
    assert all(near.switch != far.switch for near, far in cables)
    assert set(cabling.links) == {link for link in heard if frozenset(link) in cables}
    assert cabling.one_way == [link for link in cabling.links if link[::-1] not in heard]


@pytest.fixture
def surveyed(monkeypatch):
    """Surveys a scenario's switches as if its controller held them, with this status."""

    def run(scenario, dead=(), problems=None, is_reachable=True, silent=()):
        inventory = inventory_of(scenario.site)

        async def contact(target, *_):
            if target.name in silent:
                return Contact(target, obstacle="it does not answer")
            identity = Identity(target.number, inventory.part_around([target.number]))
            return Contact(target, State.CONTROLLED, target.number - 1, identity)

        monkeypatch.setattr(surveying, "make_contact", contact)
        links = [{"src": node, "port": port, "fault": "dead"} for node, port in dead]
        status = {"switches": [], "links": links, "problems": problems or {}}
        controller = RunningController(scenario, status) if is_reachable else None
        targets = scenario_targets(scenario, 50051)
        return asyncio.run(surveying.survey(targets, Access(None, 1, False), 0, lambda: controller))

    return run


@pytest.mark.parametrize(
    "source",
    [CUSTOMER, SQUARE | {"edges": ["a", "c"]}, ROOT / "topo/thr.yaml", ROOT / "topo/hybrid.yaml"],
)
def test_a_running_scenario_is_written_as_it_is(source, surveyed, tmp_path):
    running = load_scenario(source)
    survey = surveyed(running)
    found = scenario_of(survey, running, "the controller's", {})
    assert not found.problems and not list(problems_in(survey))
    (tmp_path / "found.yaml").write_text(scenario_text(found.content, found.notes))
    read = load_scenario(tmp_path / "found.yaml")
    assert read.site.network.links == running.site.network.links
    assert read.site.wiring == running.site.wiring
    assert read.site.drained == running.site.drained
    assert read.site.demands == pytest.approx(running.site.demands)
    assert (read.policy, read.endpoints()) == (running.policy, running.endpoints())


def test_what_the_controllers_probes_hear_outranks_its_scenario(surveyed):
    crossed = {
        "link from a port 2 to b": "it leads to c port 3 instead",
        "link from c port 3 to d": "it leads to a port 2 instead",
    }
    dead = [("a", 2), ("b", 2), ("c", 3), ("d", 2), ("d", 3)]
    survey = surveyed(load_scenario(SQUARE), dead, crossed)
    assert Hearing(Port(1, 2), Port(3, 3)) in survey.cabling.links
    problems = list(problems_in(survey))
    assert "the link from a port 3 to d port 3 works one way only" in problems
    assert "nothing is heard on the remembered link from b port 2 to a port 2" in problems


def test_without_the_controller_the_switches_memory_counts_and_is_marked(surveyed):
    survey = surveyed(load_scenario(SQUARE), is_reachable=False, silent=["d"])
    assert set(survey.unchecked) == set(survey.cabling.links) and len(survey.unchecked) == 4
    assert list(problems_in(survey)) == ["127.0.0.1:50054 (d) is left out: it does not answer"]


def test_an_existing_file_is_kept_and_no_switch_is_touched(splitway):
    (splitway.folder / "mine.yaml").write_text("mine")
    assert "give --force" in splitway("discover", "0", "-o", "mine.yaml", code=2).stderr
    assert (splitway.folder / "mine.yaml").read_text() == "mine"
