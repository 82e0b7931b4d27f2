"""`splitway status`, against a controller that answers as the test says."""

import json

import pytest

from splitway.cli import status as command
from splitway.cli.controller_client import NotInChargeError
from splitway.errors import SplitwayError

RELOADING = NotInChargeError("this controller is not in charge")
GONE = SplitwayError("no controller answers")


def run(monkeypatch, answers, watch):
    """Each answer is an error, or a snapshot's time. Ctrl-C follows the last."""
    remaining = iter([*answers, KeyboardInterrupt()])

    def get_json(_controller, _path):
        answer = next(remaining)
        if isinstance(answer, BaseException):
            raise answer
        return {"time": answer, "links": [], "splits": [], "switches": []}

    monkeypatch.setattr(command, "get_json", get_json)
    command.status(watch=watch, interval=0, as_json=True)


def test_watching_outlasts_a_reload_and_a_restart(monkeypatch, capsys):
    with pytest.raises(KeyboardInterrupt):
        run(monkeypatch, [RELOADING, 1, 2, RELOADING, RELOADING, GONE, 7], watch=True)
    printed = capsys.readouterr()
    states = json.loads("[" + printed.out.replace("}\n{", "},{") + "]")
    assert [state["seconds"] for state in states] == [1, 5]
    assert printed.err.splitlines() == [
        f"warning: {error}; still watching" for error in (RELOADING, RELOADING, GONE)
    ]


def test_a_sample_that_is_no_newer_than_the_last_answer_is_waited_out(monkeypatch, capsys):
    run(monkeypatch, [5, 4, 4, 19], watch=False)
    assert json.loads(capsys.readouterr().out)["seconds"] == 15


@pytest.mark.parametrize(("answers", "watch"), [([GONE], True), ([1, RELOADING], False)])
def test_a_wrong_address_or_a_single_question_is_not_waited_for(monkeypatch, answers, watch):
    with pytest.raises(SplitwayError):
        run(monkeypatch, answers, watch)
