import json
from dataclasses import replace

import pytest

import splitway
from splitway.errors import SplitwayError
from splitway.model.programs import SwitchProgram
from splitway.simulator.summary import remarks
from tests.compiled import program_of
from tests.differential.language_script import line_of
from tests.simulator.scenarios import scenario_of

PROGRAM = program_of("differential/language.p4")
"""It sends every frame back to its host."""


def run(program):
    network = {"capacity": 10, "links": [["a", "b"]]}
    sections = {"network": network, "demands": [["a", "b", 2], ["b", "a", 2]]}
    plain = scenario_of(sections, traffic={"duration": 1, "warmup": 0})
    each = SwitchProgram(program, priority_queues=8)
    return splitway.simulate(replace(plain, programs=dict.fromkeys("ab", each)))


def test_every_message_is_counted_and_only_the_first_are_kept_and_shown():
    result = run(PROGRAM)
    logged, _ = result.program.logged
    assert logged.source == line_of("when signed")
    assert logged.times == result.packets.sent > 100
    times = [said.time for said in logged.first]
    assert len(times) == 50
    assert times == sorted(times)
    assert {said.switch for said in logged.first} == {"a", "b"}
    lines = list(remarks({"scenario": result}))
    assert f"log_msg at {logged.source} ran {logged.times:,} times, first:" in lines
    assert sum("when signed" in line for line in lines) == 3


@pytest.mark.slow
def test_a_failed_assertion_ends_the_run():
    document = json.loads(PROGRAM.bmv2_json)
    for action in document["actions"]:
        for primitive in action["primitives"]:
            if primitive["op"] == "assume":
                primitive["parameters"] = [{"type": "bool", "value": False}]
    with pytest.raises(
        SplitwayError, match=rf"{line_of('assume(')}: assume.* has failed in [ab] at"
    ):
        run(replace(PROGRAM, bmv2_json=json.dumps(document).encode()))
