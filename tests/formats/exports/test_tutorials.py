import json
import re
from ipaddress import IPv4Address

import pytest

from splitway import simulate
from splitway.controller.factory import initial_configs
from splitway.formats.exports.tutorials import exercise_files
from splitway.formats.scenarios.reading import load_scenario
from splitway.notes import Notes
from splitway.p4runtime.entries import DEFAULT_KEY
from splitway.p4runtime.wire import write_request
from splitway.pipeline import build, schema
from splitway.pipeline.compiled import pipeline_codec
from splitway.pipeline.entries import table_entries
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
    folder = splitway.folder / "exercise"
    original = load_scenario(DIAMOND)
    codec = pipeline_codec()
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
    assert tables == table_entries(initial_configs(original)["a"], tables)
    assert tables["detours"] and tables["watches"]
    sessions = json.loads((folder / "s1-runtime.json").read_text())["clone_session_entries"]
    ports = {s["clone_session_id"]: [r["egress_port"] for r in s["replicas"]] for s in sessions}
    assert ports == {1: [2, 3], 2: [schema.CPU_PORT]}


@pytest.fixture
def read_back(splitway):
    """The diamond's exercise, as a scenario that runs our pipeline like anyone's program."""
    splitway("export", DIAMOND, "--tutorials", "exercise")
    scenario = {
        "network": "exercise/topology.json",
        "program": str(build.ROOT / build.PROGRAM),
        "demands": [["s1", "s4", "2 Mbit/s"], ["s4", "s1", "2 Mbit/s"]],
        "traffic": {"duration": 0.5},
    }
    return load_scenario(splitway.folder / splitway.write("s.yaml", json.dumps(scenario)))


def test_an_exercise_reads_back_as_the_writes_of_the_controller(read_back):
    codec = pipeline_codec()
    tables = {name: {} for name in codec.tables if name != schema.LEASE_TABLE}
    for update in write_request(w.update for w in read_back.programs["s1"].entries).updates:
        if update.entity.HasField("table_entry"):
            table, key, action = codec.decode_entry(update.entity.table_entry)
            tables[table][key] = action
    assert tables == table_entries(initial_configs(load_scenario(DIAMOND))["a"], tables)


@pytest.mark.slow
def test_an_exercise_that_is_read_back_forwards(read_back):
    result = simulate(read_back)
    assert not result.drops
    assert result.delivery.received >= 0.95 * result.delivery.sent > 100


def test_an_exercises_switches_are_real_and_so_may_pause():
    scenario = load_scenario(DIAMOND)
    files = exercise_files(scenario, initial_configs(scenario), Notes())
    entries = json.loads(files["s1-runtime.json"])["table_entries"]
    watches = [entry["action_params"] for entry in entries if entry["table"].endswith("watches")]
    assert [watch["longest_pause"] for watch in watches] == [250_000] * 2


def test_an_exercise_has_the_scenarios_profile_and_no_entry_for_a_table_that_it_lacks(splitway):
    lean = "network: {capacity: 10, links: [[a, b]]}\npolicy: {protection: off, icmp: off}"
    splitway("export", splitway.write("n.yaml", lean), "--tutorials", "exercise")
    folder = splitway.folder / "exercise"
    assert "P4C_ARGS += -DPROFILE_MINIMAL" in (folder / "Makefile").read_text()
    entries = json.loads((folder / "s1-runtime.json").read_text())["table_entries"]
    tables = {entry["table"] for entry in entries}
    assert tables and tables <= {t.full_name for t in pipeline_codec("minimal").tables.values()}


def test_a_folder_with_files_in_it_is_left_alone(splitway):
    splitway.write("Makefile", "mine")
    assert "not an empty folder" in splitway("export", DIAMOND, "--tutorials", ".", code=2).stderr
    assert [path.read_text() for path in splitway.folder.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    "policy", ["{routing: reactive}", "{miss: controller}", "{rules: [{action: controller}]}"]
)
def test_a_policy_that_needs_a_controller_is_refused(splitway, policy):
    scenario = splitway.write("s.yaml", f"{DIAMOND.read_text()}policy: {policy}")
    assert "exercise has none" in splitway("export", scenario, "--tutorials", "x", code=2).stderr
    assert not (splitway.folder / "x").exists()


@pytest.mark.parametrize(
    ("nodes", "names"), [("sun sky", "s1 s2"), ("s1a s1b", "s1 s2"), ("s7 s3", "s7 s3")]
)
def test_every_switch_has_a_name_that_gives_mininet_a_datapath_id(write, nodes, names):
    scenario = load_scenario(write("n.txt", f"{nodes} 10"))
    files = exercise_files(scenario, initial_configs(scenario), Notes())
    assert list(json.loads(files["topology.json"])["switches"]) == names.split()


@pytest.mark.parametrize(
    ("given", "host_mtu", "link_mtu"),
    [
        ("", 1496, None),
        ("host_mtu: 1400", 1400, None),
        ("mtu: 9000", 8996, 9000),
        ("mtu: 9000\nhost_mtu: 1500", 1500, 9000),
    ],
)
def test_the_interfaces_get_the_scenarios_mtus(tmp_path, given, host_mtu, link_mtu):
    path = tmp_path / "s.yaml"
    path.write_text(
        f"network: {{capacity: 10, links: [[a, b]]}}\n{given}\ntraffic: {{segment: 999}}"
    )
    scenario = load_scenario(path)
    topology = exercise_files(scenario, initial_configs(scenario), Notes())["topology.json"]
    expected = [("eth0", host_mtu)] * 2
    if link_mtu:
        expected += [("s1-eth1", host_mtu), ("s1-eth2", link_mtu)]
        expected += [("s2-eth1", host_mtu), ("s2-eth2", link_mtu)]
    found = re.findall(r"ip link set (\S+) mtu (\d+)", topology)
    assert sorted((name, int(mtu)) for name, mtu in found) == expected
