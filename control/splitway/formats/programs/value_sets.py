"""Compiles the members of value sets into a program's parser.

BMv2 refuses a value set over P4Runtime. But a file's members never change, so a transition for
each does the same, on either switch.
"""

import dataclasses
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from finsy.proto import p4i, p4r

from splitway.model.programs import InitialWrite, P4Program
from splitway.p4runtime.matches import decode_field
from splitway.p4runtime.wire import write_request


def with_value_sets(
    program: P4Program, writes: Sequence[InitialWrite]
) -> tuple[P4Program, tuple[InitialWrite, ...]]:
    """The program with the members that the writes give its value sets, and the other writes."""
    sets = {info.preamble.id: info for info in p4i.P4Info.FromString(program.p4info).value_sets}
    if not sets:
        return program, tuple(writes)
    keys: dict[str, list[str]] = {}
    others = []
    for write in writes:
        entry = write_request([write.update]).updates[0].entity.value_set_entry
        if entry.value_set_id:
            info = sets[entry.value_set_id]
            keys[info.preamble.name] = [_select_key(info, member) for member in entry.members]
        else:
            others.append(write)
    if keys:
        document = json.loads(program.bmv2_json)
        for parser in document["parsers"]:
            for state in parser["parse_states"]:
                state["transitions"] = list(_spelt_out(state["transitions"], keys))
        program = dataclasses.replace(program, bmv2_json=json.dumps(document).encode())
    return program, tuple(others)


def _select_key(info: p4i.ValueSet, member: p4r.ValueSetMember) -> str:
    """A member as BMv2's parser compares it: its fields in a row, each padded to whole bytes."""
    key = b""
    for field, message in zip(info.match, member.match, strict=True):
        match = decode_field(message)  # of one value, whatever the field's kind
        value = match if isinstance(match, int) else match[0]
        key += value.to_bytes((field.bitwidth + 7) // 8)
    return f"0x{key.hex()}"


def _spelt_out(
    transitions: Sequence[dict[str, Any]], keys: Mapping[str, Sequence[str]]
) -> Iterator[dict[str, Any]]:
    for transition in transitions:
        if transition.get("type") == "parse_vset" and transition["value"] in keys:
            for key in keys[transition["value"]]:
                yield transition | {"type": "hexstr", "value": key}
        else:
            yield transition
