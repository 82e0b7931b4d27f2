"""Reads a command file.

The commands are followed on a model of the switch, and only what they leave is written. So a
handle means what it would in BMv2, and the writes come in an order that P4Runtime takes.
"""

import inspect
import itertools
import json
from collections.abc import Callable, Mapping, Sequence

from splitway.errors import suggestion
from splitway.formats.files.document import MAX_DOCUMENT_BYTES
from splitway.formats.files.lines import Lines
from splitway.formats.files.text import TextFile
from splitway.formats.programs.commands.cells import CellCommands
from splitway.formats.programs.commands.others import REFUSED, SKIPPED
from splitway.formats.programs.commands.profiles import ProfileCommands
from splitway.formats.programs.commands.replication import ReplicationCommands
from splitway.formats.programs.commands.tables import TableCommands
from splitway.formats.programs.commands.value_sets import ValueSetCommands
from splitway.model.programs import InitialWrite, P4Program
from splitway.notes import Notes
from splitway.p4runtime.named.messages import messages_of, update
from splitway.p4runtime.named.values import EntryError, about, shown

MAX_COMMANDS = 200_000

_COMMENTS = ("#", "//")


def read_commands(file: TextFile, program: P4Program) -> tuple[InitialWrite, ...]:
    """The writes that leave a new switch as the commands would."""
    messages = messages_of(program.p4info)
    lines = Lines(file, file.lines(MAX_COMMANDS, MAX_DOCUMENT_BYTES))
    profiles = ProfileCommands(messages, lines)
    tables = TableCommands(messages, lines, profiles, _fixed_tables(program))
    parts = (
        profiles,
        tables,
        CellCommands(messages, lines, tables, file.notes),
        ValueSetCommands(messages, lines),
        ReplicationCommands(lines),
    )
    commands = {name: command for part in parts for name, command in part.commands.items()}
    for line in lines:
        words = list(itertools.takewhile(lambda word: not word.startswith(_COMMENTS), line))
        if words == ["EOF"]:
            break
        try:
            if words:
                _follow(commands, words[0], words[1:], file.notes)
        except EntryError as error:
            raise lines.error(str(error)) from None
    return tuple(
        InitialWrite(f"{file.source}: line {write.line}", update(write.kind, write.entity))
        for part in parts
        for write in part.writes()
    )


def _follow(
    commands: Mapping[str, Callable[..., None]], name: str, words: Sequence[str], notes: Notes
) -> None:
    if name in SKIPPED:
        notes.name("skipped the command{s} {names}, which would change nothing", name)
        return
    if name in REFUSED:
        raise EntryError(f"{name} is not supported: {REFUSED[name]}")
    if name not in commands:
        hint = suggestion(shown(name), [*commands, *SKIPPED, *REFUSED])
        raise EntryError(f"simple_switch_CLI has no command {shown(name)}{hint}")
    signature = inspect.signature(commands[name])
    try:
        signature.bind(*words)
    except TypeError:
        raise EntryError(f"expected {name} {_usage(signature)}") from None
    with about(name):
        commands[name](*words)


def _usage(signature: inspect.Signature) -> str:
    """A command's words, which are the parameters of the method that follows it."""
    return " ".join(
        name.upper().replace("_AND_", " => ") + "..." * (parameter.kind is parameter.VAR_POSITIONAL)
        for name, parameter in signature.parameters.items()
    )


def _fixed_tables(program: P4Program) -> set[str]:
    """The tables that the program gives entries. To BMv2 they are const, even if not to P4."""
    pipelines = json.loads(program.bmv2_json).get("pipelines", ())
    tables = (table for pipeline in pipelines for table in pipeline["tables"])
    return {table["name"] for table in tables if "entries" in table}
