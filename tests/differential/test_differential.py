"""Where the embedded switch and BMv2 differ, the embedded switch is wrong."""

import json

import pytest

from splitway.lab.switches import BMV2, present_kinds
from splitway.model.choices import SwitchKind
from tests.differential.scripts import LONG, RECORDING, SHORT, SMALLER_PROFILES, answers

SLOW = {"language", "resources", *SMALLER_PROFILES}


def differences(embedded, bmv2):
    return [
        f"{question}: embedded {embedded.get(question)}, BMv2 {bmv2.get(question)}"
        for question in bmv2 | embedded
        if embedded.get(question) != bmv2.get(question)
    ]


@pytest.mark.skipif(SwitchKind.BMV2 not in present_kinds(), reason=f"{BMV2} is not on PATH")
@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=pytest.mark.slow if name in SLOW else ()) for name in LONG],
)
def test_the_embedded_switch_answers_as_bmv2_does(name):
    embedded = answers(SwitchKind.EMBEDDED, LONG[name])
    bmv2 = answers(SwitchKind.BMV2, LONG[name])
    found = differences(embedded, bmv2)
    assert not found, "\n".join(found)


@pytest.mark.parametrize("name", SHORT)
def test_the_embedded_switch_answers_as_bmv2_was_recorded_to(name):
    recorded = json.loads(RECORDING.read_text())[name]
    found = differences(answers(SwitchKind.EMBEDDED, SHORT[name]), recorded)
    assert not found, "\n".join(found)
