import re

import pytest

from splitway.errors import InputError
from splitway.formats.exports.frr import frr_files, ospf_weights, sdn_nodes_beside_frr
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.notes import Notes
from tests.support import network_of, site_of


def test_fractional_weights_keep_their_proportions_and_names_stay_text():
    site = site_of(network_of(("x\nno router ospf", "b")))
    files = frr_files(site, [2.5, 7])
    assert [re.findall(r"cost (\d+)", text) for text in files.values()] == [["5"], ["14"]]
    assert "no router" not in "".join(files.values())
    with pytest.raises(InputError, match="do not fit"):
        frr_files(site, [0.5, 60000])


@pytest.mark.parametrize(
    ("routing", "message"), [("plan", "160.0%, where the plan has 80.0%"), ("adaptive", "adaptive")]
)
def test_what_ospf_cannot_run_is_refused_naming_what_it_can(routing, message):
    site = site_of(network_of("ab", "ac", "cb"), {("a", "b"): 16})
    with pytest.raises(InputError, match=f"{message}.* ecmp and weights"):
        ospf_weights(Scenario(site, PolicySettings(routing=routing)), Notes())
    weights = ospf_weights(Scenario(site, PolicySettings(routing={"method": "weights"})), Notes())
    assert weights[0] == weights[2] + weights[4]


def test_only_the_router_that_has_the_default_route_originates_it(tmp_path):
    path = tmp_path / "s.yaml"
    path.write_text("network: {links: [[a, b]]}\nprefixes: {a: [192.0.2.0/24], b: [0.0.0.0/0]}")
    files = frr_files(load_scenario(path).site, [1, 1])
    assert "ip route 0.0.0.0/0 10.0.2.1\n" in files["s2.conf"]
    assert [name for name in files if "default-information originate" in files[name]] == ["s2.conf"]


@pytest.mark.parametrize(("port", "lack"), [(300, "ports end at 509"), (4, "that leads to hosts")])
def test_a_switch_beside_ospf_needs_the_twin_of_each_links_port(tmp_path, port, lack):
    path = tmp_path / "s.yaml"
    path.write_text(
        f"network: {{links: [{{from: a, from_port: {port}, to: b, to_port: 2}}]}}\n"
        "hosts: {web: {at: a, port: 260}, db: b}\n"
        "demands: [[a, b, 1]]\n"
        "policy: {routing: {method: fixed, sdn: a}}"
    )
    with pytest.raises(InputError, match=f"needs port {port + 256}, but {lack}"):
        sdn_nodes_beside_frr(load_scenario(path))
