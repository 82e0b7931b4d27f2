import pytest

from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.failures import Failure

NETWORK = "network: {links: [[a, b], [b, c], [b, a]]}\n"


def test_a_pair_of_nodes_stands_for_every_cable_between_them(write):
    scenario = load_scenario(write("s.yaml", NETWORK + "failure_groups: {duct: [[a, b], c]}"))
    assert scenario.failure_groups == (Failure("group duct", {0, 1, 4, 5}, {"c"}),)


@pytest.mark.parametrize(
    ("member", "cause"),
    [("z", "there is no node z"), ("[a, z]", "there is no node z"), ("[a, c]", "no link joins")],
)
def test_a_wrong_member_is_named(write, member, cause):
    with pytest.raises(InputError, match=rf"line 2, failure_groups.duct\[1\]: {cause}"):
        load_scenario(write("s.yaml", NETWORK + f"failure_groups: {{duct: [a, {member}]}}"))
