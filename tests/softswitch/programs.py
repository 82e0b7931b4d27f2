"""Programs in BMv2's JSON, for tests that need no p4c."""

import json

from softswitch.native.library import Functions
from softswitch.native.memory import Bytes
from softswitch.program import DataPlane, Program
from softswitch.state import process
from tests.differential import features_script

_COMPILED = Functions(process)


def field(name):
    return {"type": "field", "value": ["h", name]}


def assignment(name, source):
    return {"op": "assign", "parameters": [field(name), source]}


def one_table(fields, keys, primitives):
    """A header `h` with these fields, and a table on it whose one action takes an 8-bit value."""
    model = json.loads(features_script.PROGRAM.read_text())
    standard = next(each for each in model["header_types"] if each["name"] == "standard_metadata")
    state = {"name": "start", "transition_key": [], "transitions": []}
    state["parser_ops"] = [{"op": "extract", "parameters": [{"type": "regular", "value": "h"}]}]
    table = {
        "name": "t",
        "type": "simple",
        "max_size": 999,
        "next_tables": {"act": None},
        "support_timeout": False,
        "with_counters": False,
        "actions": ["act"],
        "action_ids": [0],
        "key": [{"match_type": kind, "target": ["h", name], "mask": None} for name, kind in keys],
        "default_entry": {"action_id": 0, "action_data": ["0x0"], "action_entry_const": False},
    }
    action = {"name": "act", "id": 0, "runtime_data": [{"bitwidth": 8}], "primitives": primitives}
    return {name: [] for name, value in model.items() if isinstance(value, list)} | {
        "errors": model["errors"],
        "header_types": [standard, {"name": "h", "fields": fields}],
        "headers": [
            {"name": name, "id": number, "header_type": name, "metadata": name != "h"}
            for number, name in enumerate(["standard_metadata", "h"])
        ],
        "parsers": [{"init_state": "start", "parse_states": [state]}],
        "deparsers": [{"order": ["h"]}],
        "actions": [action],
        "pipelines": [
            {"name": "ingress", "init_table": "t", "tables": [table], "conditionals": []},
            {"name": "egress", "init_table": None, "tables": [], "conditionals": []},
        ],
    }


def plane_of(document):
    return DataPlane(Program(json.dumps(document).encode()), seed=0)


def through(plane, frame, port=1):
    """The ports and frames that leave."""
    memory = plane.memory
    frames = Bytes(len(frame))
    frames.view[:] = frame
    count = _COMPILED[process](memory, port, frames, 0, len(frame), 0)
    left = []
    for number in range(count):
        departure = memory.departures[number]
        headers = memory.output.read(departure.start, departure.length)
        payload = frames.read(departure.payload, departure.payload_length)
        left.append((departure.port, headers + payload))
    return left
