"""A lab and its controller judge an edited file by the same state."""

import pytest

from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario
from splitway.lab.state import LabState
from splitway.model.scenario import Scenario
from tests.formats.programs import exercise
from tests.support import network_of, site_of


def scenario_of(cables, edges="ad"):
    return Scenario(site_of(network_of(*cables.split()), edges=edges))


@pytest.fixture
def state(tmp_path):
    """As the controller gets it, after an event has slowed the link from c to d."""
    own = LabState.of(scenario_of("ab bd ac cd"), 0.5)
    own.capacities[6] = 5, 2
    own.write(tmp_path / "state.json")
    read = LabState.read(tmp_path / "state.json")
    assert read == own
    return read


def test_reordered_and_deleted_links_stay_on_the_labs_ports_with_their_events(state):
    site = state.applied_to(scenario_of("dc ac bd")).site
    assert state.links_of(site) == [7, 6, 4, 5, 2, 3]
    assert [link.capacity for link in site.network.links] == [5, 2, 5, 5, 5, 5]


@pytest.mark.parametrize(
    ("cables", "edges", "lacking"),
    [
        ("ab bd ac cd bc", "ad", "such link from b to c"),
        ("ad bd ac cd", "ad", "such link from a to d"),
        ("ab bd ac cd de", "ad", "switch e"),
        ("ab bd ac cd", "abd", "host 10.0.2.1 at b"),
    ],
)
def test_what_the_lab_lacks_is_named(state, cables, edges, lacking):
    with pytest.raises(InputError, match=f"cannot be wired anew, and has no {lacking};"):
        state.applied_to(scenario_of(cables, edges))


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"cpu_port": 255}, "the switch a keeps what it was started with"),
        ({"priority_queues": 2}, "the switch a keeps what it was started with"),
        ({"program": None, "switches": None}, "cannot change between Splitway's pipeline"),
        ({"network": {"links": [["b", "a"]]}}, "entries name the ports that the file gives"),
    ],
)
def test_a_lab_with_a_program_takes_new_entries_but_no_new_setup(tmp_path, edit, cause):
    lab = LabState.of(load_scenario(exercise.scenario(tmp_path)), 1)
    assert lab.fitted(load_scenario(exercise.scenario(tmp_path, switches=None))).programs
    with pytest.raises(InputError, match=cause):
        lab.fitted(load_scenario(exercise.scenario(tmp_path, **edit)))
