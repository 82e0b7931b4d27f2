"""A lab and its controller judge an edited file by the same state."""

import pytest

from splitway.errors import InputError
from splitway.lab.state import LabState
from splitway.model.scenario import Scenario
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
