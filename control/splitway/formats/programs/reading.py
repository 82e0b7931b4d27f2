"""Reads a user's program: P4 source, or p4c's JSON with the P4Info beside it."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from finsy.proto import p4i
from google.protobuf import json_format, text_format
from google.protobuf.message import DecodeError

from splitway.errors import InputError
from splitway.formats.files.document import read_json
from splitway.formats.files.text import TextFile, read_bytes
from splitway.formats.programs.compiling import compile_source
from splitway.model.programs import P4Program
from splitway.notes import Notes

_ENCODINGS = (".txtpb", ".txt", ".pbtxt", ".pb.txt", ".bin", ".binpb", ".pb", ".json", "")
# As the tutorials, p4c's own examples, p4-utils and ONOS name it.
_P4INFO_NAMES = ("{}.p4.p4info", "{}.p4info", "{}_p4rt", "{}_p4info", "{}", "p4info")
_LARGEST_P4INFO = 64 * 1024 * 1024


def is_program(name: str | Path) -> bool:
    """Whether a file's name is that of a program."""
    return Path(name).suffix.lower() in (".p4", ".json")


def is_source(path: Path) -> bool:
    """Whether a program has to be compiled."""
    return path.suffix.lower() == ".p4"


def read_program(path: Path, notes: Notes, options: Sequence[str] = ()) -> P4Program:
    """Read a program. A source is compiled with the `options`, and p4c's warnings are noted."""
    if not is_program(path):
        raise InputError(str(path), "expected a program: a .p4 file, or the .json that p4c makes")
    if not is_source(path):
        return _read_compiled(path)
    compiled = compile_source(path, options)
    if compiled.warnings:
        notes.add(f"p4c has warnings for {path}:{compiled.warnings}")
    return P4Program(path.name, compiled.bmv2_json, compiled.p4info)


def _read_compiled(path: Path) -> P4Program:
    file = TextFile(path)
    document = read_json(file).content
    if not (isinstance(document, dict) and {"pipelines", "headers", "actions"} <= document.keys()):
        raise InputError(str(path), "this is not the JSON that p4c makes of a program for BMv2")
    faults = []
    for candidate in _p4info_files(path):
        try:
            info = _read_p4info(candidate)
            _check_pair(path, document, candidate, info)
        except InputError as error:
            faults.append(error)
        else:
            return _shared(P4Program(path.name, file.data, info.SerializeToString()))
    if faults:
        raise faults[0]
    remedy = f"compile it with --p4runtime-files {path.stem}.p4info.txtpb, or give the .p4 file"
    raise InputError(str(path), f"there is no P4Info beside it; {remedy}")


@functools.lru_cache(maxsize=8)
def _shared(program: P4Program) -> P4Program:
    """The first of equal programs, so that the many scenarios of a sweep hold one copy."""
    return program


def _p4info_files(program: Path) -> Iterator[Path]:
    for name in _P4INFO_NAMES:
        for encoding in _ENCODINGS:
            if name == "{}" and encoding in (".json", ".txt", ""):
                continue
            path = program.with_name(name.format(program.stem) + encoding)
            with contextlib.suppress(OSError):  # a name that has become too long
                if path.is_file():
                    yield path


def _read_p4info(path: Path) -> p4i.P4Info:
    """Any of its three encodings. A newer p4c may describe more than finsy has fields for."""
    content = read_bytes(path, _LARGEST_P4INFO)
    with contextlib.suppress(DecodeError):
        info = p4i.P4Info.FromString(content)
        if info.HasField("pkg_info") or info.tables:
            return info
    try:
        text = content.decode("utf-8-sig")
        if text.lstrip().startswith("{"):
            return json_format.Parse(text, p4i.P4Info(), ignore_unknown_fields=True)
        return text_format.Parse(text, p4i.P4Info(), allow_unknown_field=True)
    except (text_format.ParseError, json_format.ParseError, ValueError, RecursionError) as error:
        raise InputError(str(path), f"this is not P4Info ({str(error)[:120]})") from None


def _check_pair(path: Path, document: Any, info_path: Path, info: p4i.P4Info) -> None:
    try:
        headers = {header["name"] for header in document["headers"]}
        architecture = info.pkg_info.arch or "v1model"
        if architecture != "v1model" or "standard_metadata" not in headers:
            other = "another" if architecture == "v1model" else architecture
            cause = f"only programs for the v1model architecture can run; this one is for {other}"
            raise InputError(str(path), cause)
        difference = next(_differences(document, info), None)
    except (LookupError, TypeError, AttributeError) as error:
        raise InputError(str(path), f"it, or {info_path.name}, is damaged ({error!r})") from None
    if difference:
        cause = f"{info_path.name} is the P4Info of another program, or of another version"
        raise InputError(str(path), f"{cause}: {difference}")


def _differences(document: Any, info: p4i.P4Info) -> Iterator[str]:
    """What shows that one run of p4c did not write both."""
    tables = {table["name"]: table for part in document["pipelines"] for table in part["tables"]}
    actions = {
        action.preamble.id: (action.preamble.name, tuple(p.bitwidth for p in action.params))
        for action in info.actions
    }
    compiled = {
        action["id"]: (action["name"], tuple(p["bitwidth"] for p in action["runtime_data"]))
        for action in document["actions"]
    }
    for described in info.tables:
        name = described.preamble.name
        table = tables.pop(name, None)
        if table is None:
            yield f"the JSON has no table {name}"
            continue
        keys = [field.name for field in described.match_fields]
        if [key.get("name") for key in table["key"]] != keys:
            yield f"the keys of {name} differ"
        listed = {actions[action.id] for action in described.action_refs}
        if listed != {compiled[action] for action in table["action_ids"]}:
            yield f"the actions of {name} differ"
    for name, table in tables.items():
        if table["key"] and "entries" not in table:  # p4c's own tables are not in P4Info
            yield f"the P4Info has no table {name}"
    for section, arrays in (("counter_arrays", info.counters), ("meter_arrays", info.meters)):
        sizes = {array["name"]: array.get("size") for array in document.get(section, ())}
        for array in arrays:
            if sizes.get(array.preamble.name) != array.size:
                yield f"the JSON has no {array.preamble.name} of the size {array.size}"
