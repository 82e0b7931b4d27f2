"""Which program, entries and options each switch gets, from a scenario or another tool's file."""

from pathlib import Path

import pytest

from splitway import InputError, load_scenario
from tests.formats.programs import exercise
from tests.formats.programs.exercise import ROUTER, copy_router, write

pytestmark = pytest.mark.usefixtures("own_cache")


@pytest.fixture
def calls(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return exercise.stand_in_for_p4c(tmp_path, monkeypatch)


def options_of(scenario):
    switches = scenario.programs.values()
    return [(len(each.entries), each.cpu_port, each.priority_queues) for each in switches]


def test_without_a_program_these_files_are_networks_and_say_how_to_run_theirs(tmp_path):
    topology = load_scenario(exercise.tutorial(tmp_path, cpu_port="nonsense"))
    app = load_scenario(exercise.p4app(tmp_path))
    assert not topology.programs and not app.programs
    assert "without its runtime_json, cpu_port; to use those" in topology.site.assumptions[0]
    assert app.site.assumptions[0].endswith(f"give --program {tmp_path}/router.p4")


@pytest.mark.parametrize("folder", [".", "pod", ".."])
def test_an_exercises_entries_are_found_from_any_folder(tmp_path, monkeypatch, folder):
    exercise.tutorial(tmp_path / "x", cpu_port="510", priority_queues=2)
    monkeypatch.chdir(tmp_path / "x" / folder)
    path = {".": "pod/topology.json", "pod": "topology.json", "..": "x/pod/topology.json"}[folder]
    scenario = load_scenario(path, program=ROUTER)
    assert options_of(scenario) == [(2, 510, 2), (2, None, 1)]
    assert not any("ignored" in note for note in scenario.site.assumptions)


@pytest.mark.parametrize(
    ("program", "note"),
    [
        ("wall.p4", "wall.p4 runs on s1; plain.p4 runs on s2"),
        ("plain.p4", "wall.p4 runs on s1; plain.p4 runs on s2"),
        ("solution/wall.p4", "solution/wall.p4 runs on s1; plain.p4 runs on s2"),
        ("mine.p4", "wall.p4 runs on s1; mine.p4 runs on s2"),
        ("build/wall.json", "build/wall.json runs on s1; plain.p4 runs on s2"),
    ],
)
@pytest.mark.usefixtures("calls")
def test_a_program_stands_in_for_its_namesake_and_the_others_are_built(program, note):
    path = exercise.tutorial(Path(), ("wall", "plain"), program="build/wall.json")
    for name in ("wall.p4", "plain.p4", "mine.p4", "solution/wall.p4"):
        write(Path(name), "V1Switch")
    copy_router(Path("build/wall.json"))
    assert note in load_scenario(path, program=program).site.assumptions


def test_a_p4app_gives_entries_ports_sources_and_only_harmless_options(calls):
    options = "--target bmv2 --arch v1model --std p4-16 -D N=2 -I inc -o /x --pp y -DA=`id`"
    s1 = {"cpu_port": True, "priority_queues_num": 8, "p4_src": "other.p4"}
    path = exercise.p4app(Path(), s1, compiler_module={"options": {"opts": options}})
    write(Path("other.p4"), "V1Switch")
    scenario = load_scenario(path, program=write(Path("solution/router.p4"), "V1Switch"))
    assert options_of(scenario) == [(2, 3, 8), (2, None, 1)]
    outputs = "-o out.json --p4runtime-files out.bin"
    assert calls.read_text().splitlines() == [
        f"--nocpp -DN=2 -Iinc {outputs} other.p4",
        f"--nocpp -DN=2 -I../inc {outputs} router.p4",
    ]
    assert "left out the compiler's options -o, /x, --pp, y, -DA=`id`" in scenario.site.assumptions


@pytest.mark.parametrize("option", ["-D@more", "-U @more", "-I./@more"])
def test_a_p4app_cannot_name_a_file_of_options_for_the_preprocessor(calls, option):
    path = exercise.p4app(Path(), {}, compiler_module={"options": {"opts": option}})
    scenario = load_scenario(path, program=write(Path("router.p4"), "V1Switch"))
    assert "@" not in calls.read_text()
    assert f"left out the compiler's option {option}" in scenario.site.assumptions


def test_a_switchs_keys_come_before_the_scenarios_and_those_before_the_files(tmp_path):
    network = exercise.tutorial(tmp_path, cpu_port=100, priority_queues=2)
    entries = write(tmp_path / "one.txt", "table_set_default routes drop")
    s2 = {"cpu_port": 300, "entries": entries, "program": copy_router(tmp_path / "own.json")}
    keys = {"network": network, "program": ROUTER, "cpu_port": 200, "switches": {"s2": s2}}
    scenario = load_scenario(keys)
    assert options_of(scenario) == [(2, 200, 2), (1, 300, 1)]
    assert [each.program.name for each in scenario.programs.values()] == ["router.json", "own.json"]
    assert not scenario.switches


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"program": None}, "switches.a.entries: this is for a P4 program of your own"),
        ({"program": None, "cpu_port": 9}, "cpu_port: this is for a P4 program"),
        ({"program": None, "controller": "x"}, "controller: this is for a P4 program"),
        ({"program": None, "switches": {"a": {"program": "router.json"}}}, "none for switch b"),
        ({"program": "a.txt"}, "expected a program"),
        ({"cpu_port": 2}, "the port 2 of a has a link"),
        ({"priority_queues": 9}, "priority_queues: should be less than or equal to 8"),
        ({"controller": "nobody"}, "controller: .*--plugin FILE loads a controller"),
        ({"switches": {"a": {"device_id": 3}}}, "the key address is missing"),
        ({"switches": {"a": {"entires": "a.txt"}}}, "did you mean entries"),
    ],
)
def test_keys_that_cannot_hold_are_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(exercise.scenario(tmp_path, **keys))


def test_settings_of_our_own_pipeline_are_noted(tmp_path):
    path = exercise.scenario(tmp_path, policy={"splitter": "bins"}, profile="default")
    (note,) = load_scenario(path).site.assumptions
    assert "runs without the scenario's policy, profile" in note
