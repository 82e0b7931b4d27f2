import json
import logging

import splitway
from splitway.service.logs import JsonFormatter, TextFormatter


def warning(message, **fields):
    return logging.makeLogRecord({"levelname": "WARNING", "msg": message, "created": 0, **fields})


def test_a_line_has_the_level_the_subject_and_the_names_in_the_lab():
    record = warning("no answer", subject="switch a", switches="s1")
    assert TextFormatter().format(record) == "warning: switch a: no answer (s1)"


def test_control_characters_are_made_visible():
    assert TextFormatter().format(warning("a\x1b[2J")) == r"warning: a\x1b[2J"


def test_json_has_only_the_fields_that_the_record_has():
    assert json.loads(JsonFormatter().format(warning("in charge", written=0))) == {
        "time": "1970-01-01T00:00:00.000+00:00",
        "level": "warning",
        "message": "in charge",
        "written": 0,
    }


def test_a_simulations_warning_names_its_subject_once_under_any_handler(caplog):
    events = [{"at": 0.1, "link": ["a", "b"], "state": "down"}]
    content = {"network": {"links": [["a", "b", 1]]}, "demands": [["a", "b", 0.1]]}
    splitway.simulate(
        splitway.load_scenario(content | {"events": events, "traffic": {"duration": 2}})
    )
    record = next(record for record in caplog.records if "dead" in record.getMessage())
    assert record.getMessage().startswith(f"{record.subject}: ")
    assert TextFormatter().format(record) == f"warning: {record.getMessage()}"
