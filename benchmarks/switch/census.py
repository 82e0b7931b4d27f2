"""Counts the tables, conditions and primitives that a packet meets, by editing the JSON."""

import copy
import json
from collections.abc import Iterator

from finsy.proto import p4r

from benchmarks.switch.programs import Program
from softswitch.description import Json
from softswitch.device import Device
from splitway.p4runtime.codec import Codec
from splitway.p4runtime.entries import DEFAULT_KEY, Change, Operation

KINDS = ("tables", "tables of plain statements", "conditions", "primitives")

_COUNTER_ID = 0x12FFFFFF


def census(program: Program, port: int, frame: bytes) -> dict[str, int]:
    """Count what a flow's second packet meets.

    p4c makes a table of each run of statements between tables.
    """
    config = copy.deepcopy(program[0])
    device = Device()
    codec = Codec(program[0].p4info)
    config.p4_device_config = json.dumps(_counting(json.loads(config.p4_device_config))).encode()
    config.p4info.counters.add(preamble={"id": _COUNTER_ID, "name": "census"}, size=len(KINDS))
    device.set_pipeline(p4r.SetForwardingPipelineConfigRequest.VERIFY_AND_COMMIT, config)
    for table, entries in program[1].items():
        for key, action in entries.items():
            operation = Operation.MODIFY if key == DEFAULT_KEY else Operation.INSERT
            device.entities.write([codec.encode_change(Change(operation, table, key, action))])
    request = p4r.CounterEntry(counter_id=_COUNTER_ID)
    totals = []
    for _ in range(2):  # of which the first is a tick
        assert device.process(port, frame, 0)
        cells = device.entities.read([p4r.Entity(counter_entry=request)])
        totals.append([each.counter_entry.data.packet_count for each in cells.entities])
    return {kind: after - before for kind, before, after in zip(KINDS, *totals, strict=True)}


def _counting(document: Json) -> Json:
    """Make the program count every primitive, table and condition that it runs."""
    document["counter_arrays"].append({"name": "census", "size": len(KINDS), "is_direct": False})
    for action in document["actions"]:
        action["primitives"] = list(_counted(action["primitives"]))
    first = len(document["actions"])
    for number, kind in enumerate(KINDS):
        action = {"id": first + number, "name": "count", "primitives": [_count(kind)]}
        document["actions"].append(action | {"runtime_data": []})
    for control in document["pipelines"]:
        for node in [*control["tables"], *control["conditionals"]]:
            _put_before(control, node, first + KINDS.index(_kind_of(node)))
    return document


def _kind_of(node: Json) -> str:
    if "expression" in node:
        return "conditions"
    return "tables of plain statements" if node["name"].startswith("tbl_") else "tables"


def _count(kind: str) -> Json:
    array = {"value": "census"}
    index = {"type": "hexstr", "value": hex(KINDS.index(kind))}
    return {"op": "count", "parameters": [array, index]}


def _counted(primitives: Json) -> Iterator[Json]:
    """The primitives with a count before each, which doubles every jump's target."""
    for primitive in primitives:
        if primitive["op"].startswith("_jump"):
            target = primitive["parameters"][-1]
            target["value"] = hex(2 * int(target["value"], 16))
        yield from (_count("primitives"), primitive)


def _put_before(control: Json, node: Json, action: int) -> None:
    """Lead every way to a node through a table that runs an action."""
    name = node["name"]
    before = f"before {name}"
    next_tables = [table["next_tables"] for table in control["tables"]]
    for referrer in [control, *control["conditionals"], *next_tables]:
        for key, value in referrer.items():
            if value == name and key != "name":
                referrer[key] = before
    default = {"action_id": action, "action_entry_const": True}
    table = {"name": before, "type": "simple", "max_size": 0, "key": [], "support_timeout": False}
    table |= {"actions": ["count"], "action_ids": [action], "next_tables": {"count": name}}
    control["tables"].append(table | {"default_entry": default})
