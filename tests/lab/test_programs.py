"""What the lab makes of a user's program before any switch runs."""

from dataclasses import replace

import pytest

import splitway
from splitway.lab.programs import build_exercise
from splitway.model.programs import P4Program, SwitchProgram
from tests.formats.programs import exercise
from tests.formats.programs.exercise import ROUTER, write

QUEUES = ROUTER.parents[2] / "simulator/engine/queues.json"


@pytest.mark.usefixtures("own_cache")
def test_building_an_exercise_keeps_each_file_that_was_in_the_way(tmp_path, monkeypatch):
    exercise.stand_in_for_p4c(tmp_path, monkeypatch)
    write(tmp_path / "Makefile", "")
    source = write(tmp_path / "solution/router.p4", "V1Switch")
    scenario = splitway.load_scenario(exercise.tutorial(tmp_path), program=source)
    built = tmp_path / "build/router.json"
    for number, text in enumerate(("first", "second"), start=1):
        write(built, text)
        assert build_exercise(scenario)[0] == f"kept the earlier {built} as {built}.~{number}~"
    assert build_exercise(scenario) == []
    texts = [path.read_text() for path in sorted(built.parent.glob("router.json*"))]
    assert texts == [ROUTER.read_text(), "first", "second"]


def test_only_a_program_that_reads_its_queues_or_has_priorities_uses_them():
    router = SwitchProgram(P4Program("router", ROUTER.read_bytes(), b""))
    assert not router.uses_queues
    assert replace(router, priority_queues=2).uses_queues
    assert SwitchProgram(P4Program("queues", QUEUES.read_bytes(), b"")).uses_queues
