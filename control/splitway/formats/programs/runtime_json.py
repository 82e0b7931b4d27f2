"""The `sN-runtime.json` of the P4 tutorials, as their `simple_controller.py` takes it."""

import json
import re
from collections.abc import Iterator
from typing import Any, ClassVar, Literal

from finsy.proto import p4r
from pydantic import Field

from splitway.errors import InputError
from splitway.formats.files.document import MAX_DOCUMENT_BYTES, Document, read_json
from splitway.formats.files.json_lines import json_lines
from splitway.formats.files.keys import ForeignSection
from splitway.formats.files.text import TextFile
from splitway.model.programs import InitialWrite, P4Program
from splitway.p4runtime.named.messages import Messages, messages_of, update
from splitway.p4runtime.named.values import EntryError

_DEPTH_OF_AN_ENTRYS_KEYS = 3
_SUFFIXES = re.compile(r"(\.(p4|p4i|p4info|p4rt|txtpb|txt|pb|bin|proto|json))+$")


class _TableEntry(ForeignSection):
    owner: ClassVar[str] = "table entries"
    table: str
    match: dict[str, Any] | None = None
    default_action: bool | None = None
    action_name: str
    action_params: dict[str, Any] | None = None
    priority: int | None = None


class _Replica(ForeignSection):
    owner: ClassVar[str] = "replicas"
    egress_port: int
    instance: int = 0


class _MulticastGroup(ForeignSection):
    owner: ClassVar[str] = "multicast groups"
    multicast_group_id: int
    replicas: list[_Replica]


class _CloneSession(ForeignSection):
    owner: ClassVar[str] = "clone sessions"
    clone_session_id: int
    replicas: list[_Replica]
    packet_length_bytes: int = 0


class _Runtime(ForeignSection):
    owner: ClassVar[str] = "runtime file"
    target: Literal["bmv2"] = "bmv2"
    p4info: str = ""
    bmv2_json: str = ""
    table_entries: list[_TableEntry] = Field(default_factory=list)
    multicast_group_entries: list[_MulticastGroup] = Field(default_factory=list)
    clone_session_entries: list[_CloneSession] = Field(default_factory=list)


def read_runtime_json(
    file: TextFile, program: P4Program, *, is_variant: bool = False
) -> tuple[InitialWrite, ...]:
    """The writes of a runtime file: its table entries, its multicast groups, its clone sessions."""
    text = file.text(MAX_DOCUMENT_BYTES)
    document = read_json(file)
    document.lines = json_lines(text, _DEPTH_OF_AN_ENTRYS_KEYS)
    runtime = document.check(_Runtime, file.notes)
    if document.content and not runtime.model_fields_set:
        raise InputError(file.source, "this is no runtime file: it has no table_entries")
    if not is_variant:
        _check_program(document, runtime, program)
    writes = []
    first_lines: dict[bytes, int] = {}
    for place, entity in _entities(document, runtime, messages_of(program.p4info)):
        line = document.lines[place]
        kind = p4r.Update.MODIFY if entity.table_entry.is_default_action else p4r.Update.INSERT
        if kind == p4r.Update.INSERT:
            identity = _identity(entity)
            if identity in first_lines:
                raise document.error(place, f"line {first_lines[identity]} has the same key")
            first_lines[identity] = line
        writes.append(InitialWrite(f"{file.source}: line {line}", update(kind, entity)))
    return tuple(writes)


def _check_program(document: Document, runtime: _Runtime, program: P4Program) -> None:
    """Raise if the file names a program that the switch does not run.

    Only names are compared, since the files in `build/` are missing or stale until `make` has run.
    """
    source = json.loads(program.bmv2_json).get("program", "")
    own_names = (_stem(program.name), _stem(str(source)))
    for key, path in (("p4info", runtime.p4info), ("bmv2_json", runtime.bmv2_json)):
        if path and _stem(path) not in own_names:
            cause = (
                f"these entries are for the program {_stem(path)[:60]}, and the switch runs"
                f" {program.name}; if they suit it too, take out the keys p4info and bmv2_json"
            )
            raise document.error([key], cause)


def _stem(path: str) -> str:
    """A program's name, from that of its source or of anything that p4c makes of it."""
    return _SUFFIXES.sub("", path.rpartition("/")[2][-255:])


def _entities(
    document: Document, runtime: _Runtime, messages: Messages
) -> Iterator[tuple[tuple[str, int], p4r.Entity]]:
    for section in ("table_entries", "multicast_group_entries", "clone_session_entries"):
        for index, entry in enumerate(getattr(runtime, section)):
            with document.errors_at((section, index)):
                entity = _entity(entry, messages)
            yield (section, index), entity


def _entity(entry: _TableEntry | _MulticastGroup | _CloneSession, messages: Messages) -> p4r.Entity:
    if isinstance(entry, _TableEntry):
        return _table_entry(entry, messages)
    replicas = [(replica.egress_port, replica.instance) for replica in entry.replicas]
    if isinstance(entry, _MulticastGroup):
        return messages.multicast_group(entry.multicast_group_id, replicas)
    if entry.packet_length_bytes:
        cause = "BMv2 refuses a session with packet_length_bytes"
        raise EntryError(f"{cause}; call truncate() on the copy in the program's egress instead")
    return messages.clone_session(entry.clone_session_id, replicas)


def _table_entry(entry: _TableEntry, messages: Messages) -> p4r.Entity:
    match = _unwrapped(entry.match)
    arguments = _unwrapped(entry.action_params)
    priority = entry.priority or 0
    if not entry.default_action:
        return messages.table_entry(
            entry.table, match, entry.action_name, arguments, priority=priority
        )
    if match or priority:
        raise EntryError("a default action has neither a match nor a priority")
    return messages.default_entry(entry.table, entry.action_name, arguments)


def _unwrapped(values: dict[str, Any] | None) -> dict[str, Any]:
    """The tutorials take a list of one value for that value."""
    return {
        name: value[0] if isinstance(value, list) and len(value) == 1 else value
        for name, value in (values or {}).items()
    }


def _identity(entity: p4r.Entity) -> bytes:
    """What two inserts must not share."""
    entry = entity.table_entry
    engine = entity.packet_replication_engine_entry
    key = p4r.TableEntry(table_id=entry.table_id, match=entry.match, priority=entry.priority)
    ids = (engine.multicast_group_entry.multicast_group_id, engine.clone_session_entry.session_id)
    return b"%d %d " % ids + key.SerializeToString()
