import pytest

from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario


def test_geant_has_its_own_demands_and_an_assumed_capacity():
    site = load_scenario("sndlib/geant").site
    assert (len(site.network.nodes), len(site.network.links), len(site.demands)) == (22, 72, 462)
    assert len({link.capacity for link in site.network.links}) == 1
    assert site.assumptions == (
        "no capacity is given, so every link is assumed to have 700,000 Mbit/s",
    )


@pytest.mark.parametrize(
    "name", ["geant", "sndlib/gaent", "SNDlib/geant", "sndlib/../sndlib/geant"]
)
def test_an_unknown_name_gets_a_suggestion(name):
    with pytest.raises(InputError, match="did you mean sndlib/geant"):
        load_scenario(name)
