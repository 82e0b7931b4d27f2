"""What each command does with a program of the user's own."""

import pickle
import re
import shutil

import pytest
import typer

import splitway as api
from splitway.cli.commands import app
from splitway.experiments.sweeps.store import digest
from tests.formats.programs import exercise
from tests.formats.programs.exercise import copy_router, needs_p4c, write

CLOSING = """
    import splitway

    @splitway.register_controller
    def closing(network):
        network.switches["a"].table("routes").modify("10.0.2.1/32", "drop")
"""


@pytest.mark.slow
def test_a_comparison_gives_policies_programs_and_controllers_the_same_flows(splitway):
    path = exercise.scenario(splitway.folder)
    copy_router(splitway.folder / "variant.json")
    exercise.scenario(splitway.folder / "other", switches=None)
    names = ("ecmp", "scenario", "variant.json", "other/scenario.yaml", "closing")
    plugin = splitway.write("closing.py", CLOSING)
    columns = splitway.json("simulate", path, "--plugin", plugin, "--compare", *names)["policies"]
    (sent,) = {column["packets"]["sent"] for column in columns}
    assert [column["packets"]["received"] for column in columns] == [sent, sent, sent, 0, 0]


def test_a_scenario_runs_without_its_files_and_under_our_policies(tmp_path):
    loaded = api.load_scenario(exercise.scenario(tmp_path / "x", traffic={"duration": 0.2}))
    shutil.rmtree(tmp_path / "x")
    own = api.simulate(pickle.loads(pickle.dumps(loaded)))
    ours = api.simulate(api.under_policy(loaded, "ecmp"))
    assert own.program and not ours.program
    assert own.packets.received == ours.packets.received == own.packets.sent > 0


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("router.json", '"0x0800"', '"0x0801"'), ("b.txt", "10.0.2.1", "10.0.2.2")],
)
def test_an_edit_changes_the_key_of_a_stored_run(tmp_path, name, old, new):
    path = exercise.scenario(tmp_path)
    before = digest(api.load_scenario(path))
    assert digest(api.load_scenario(path)) == before
    write(tmp_path / name, (tmp_path / name).read_text().replace(old, new))
    assert digest(api.load_scenario(path)) != before


@pytest.mark.slow
def test_a_sweep_varies_the_program_and_reuses_no_run_after_an_edit(tmp_path, own_cache):
    path = exercise.scenario(tmp_path)
    variant = copy_router(tmp_path / "variant.json")

    def dropped():
        vary = {"program": ["router.json", "variant.json"]}
        return api.sweep(path, vary=vary, workers=1)["dropped_percent"]

    assert dropped() == [0, 0]
    assert len(list(own_cache.iterdir())) == 2
    write(variant, variant.read_text().replace('"value" : "0x0800"', '"value" : "0x0801"'))
    assert dropped() == [0, 100]


def test_a_construct_that_the_embedded_switch_lacks_is_named_before_any_run(splitway):
    path = exercise.scenario(splitway.folder)
    program = splitway.folder / "router.json"
    write(program, program.read_text().replace('"mark_to_drop"', '"levitate"'))
    for arguments in (("check",), ("simulate", "--seeds=2")):
        error = splitway(*arguments, path, code=2).stderr
        assert re.search(r"error: router.json: .*does not support .*levitate", error)


def test_the_other_commands_say_what_they_do_with_a_program(splitway):
    path = exercise.scenario(splitway.folder).name
    assert (
        "can be simulated with router.json: 2 switches, 4 entries" in splitway("check", path).stdout
    )
    assert "program is left out" in splitway("plan", path).stderr
    assert "only a simulation tells" in splitway("assess", path, code=2).stderr
    assert "--plan: a plan is for" in splitway("simulate", path, "--plan=x.json", code=2).stderr
    clash = splitway("simulate", path, "--program=router.json", "--vary=program=a,b", code=2)
    assert "it would replace each program of --vary" in clash.stderr


@needs_p4c
def test_p4cs_errors_keep_their_lines(splitway):
    write(splitway.folder / "x.p4", "#include <v1model.p4>\nheader h { bit<8> a }\n")
    result = splitway("simulate", exercise.scenario(splitway.folder), "--program=x.p4", code=2)
    assert result.stderr.splitlines()[2:4] == ["  | header h { bit<8> a }", f"  | {'^':>21}"]


@pytest.mark.parametrize(
    ("line", "name", "is_off"),
    [
        ("x.yaml --controller", None, False),
        ("--controller x.yaml --exec pingall", None, False),
        ("--no-controller --controller --seed 1 x.yaml", None, False),
        ("--controller --no-controller x.yaml", None, True),
        ("--controller mine x.yaml", "mine", False),
        ("x.yaml --exec pingall --controller mine", "mine", False),
        ("--controller=mine x.yaml", "mine", False),
    ],
)
def test_the_labs_controller_flag_takes_a_name_or_none_as_released(line, name, is_off):
    command = typer.main.get_command(app).commands["lab"]
    given = command.make_context("lab", line.split()).params
    assert (given["scenario"], given["controller"]) == ("x.yaml", name)
    assert given["no_controller"] == is_off


def test_assumed_capacities_leave_room_for_a_program_that_takes_one_path(tmp_path):
    links = [["a", "b"], ["a", "c"], ["b", "d"], ["c", "d"]]
    keys = {"network": {"links": links}, "demands": [["a", "d", 6], ["b", "d", 1]]}
    for program, capacity in ((None, 5), (copy_router(tmp_path / "router.json"), 8)):
        network = api.load_scenario(keys, program=program).site.network
        assert {link.capacity for link in network.links} == {capacity}


@pytest.mark.slow
@pytest.mark.parametrize(("other", "is_noted"), [("ecmp", False), ("scenario", True)])
def test_a_topology_is_only_a_network_if_a_column_takes_it_so(splitway, other, is_noted):
    network = exercise.tutorial(splitway.folder)
    path = write(
        splitway.folder / "a.yaml", {"network": str(network), "traffic": {"duration": 0.1}}
    )
    program = copy_router(splitway.folder / "router.json")
    result = splitway("simulate", path, "--compare", other, program)
    assert ("is only a network" in result.stderr) == is_noted
