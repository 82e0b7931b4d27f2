import json
from ipaddress import IPv4Address

from splitway.controller.factory import initial_configs
from splitway.inputs.scenarios import load_scenario
from splitway.pipeline import schema
from splitway.pipeline.compiled import pipeline_codec
from splitway.runtime.entries import DEFAULT_KEY
from tests.support import ROOT

DIAMOND = ROOT / "topo/diamond.yaml"


def number(value):
    """A value as the tutorials read it: an integer, a MAC address, an IP address or a pair."""
    if isinstance(value, list):
        return tuple(map(number, value))
    if isinstance(value, str):
        return int(value.replace(":", ""), 16) if ":" in value else int(IPv4Address(value))
    assert type(value) is int
    return value


def test_the_exercise_holds_the_network_and_exactly_the_controllers_entries(splitway):
    splitway("export", DIAMOND, "--tutorials", "exercise")
    folder, original, codec = splitway.folder / "exercise", load_scenario(DIAMOND), pipeline_codec()
    exported = load_scenario(folder / "topology.json").site
    assert exported.wiring.link_ports == original.site.wiring.link_ports
    assert [h.gateway for h in exported.wiring.hosts] == [
        h.gateway for h in original.site.wiring.hosts
    ]
    assert [path.name for path in folder.glob("*.p4")] == ["splitway.p4"]

    tables = {name: {} for name in codec.tables if name != schema.LEASE_TABLE}
    for entry in json.loads((folder / "s1-runtime.json").read_text())["table_entries"]:
        table, action = (entry[part].rpartition(".")[2] for part in ("table", "action_name"))
        key = DEFAULT_KEY
        if not entry.get("default_action"):
            match = {name: number(value) for name, value in entry["match"].items()}
            key = codec.tables[table].key(priority=entry.get("priority"), **match)
        arguments = {name: number(value) for name, value in entry["action_params"].items()}
        tables[table][key] = codec.action(action, **arguments)
    assert tables == schema.table_entries(initial_configs(original)["a"], tables)


def test_a_folder_with_files_in_it_is_left_alone(splitway):
    splitway.write("Makefile", "mine")
    assert "not an empty folder" in splitway("export", DIAMOND, "--tutorials", ".", code=2).stderr
    assert [path.read_text() for path in splitway.folder.iterdir()] == ["mine"]
