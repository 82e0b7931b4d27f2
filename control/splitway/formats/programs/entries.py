"""The file that gives a switch its first entries, in either of the forms that people have."""

from pathlib import Path

from splitway.formats.files.text import open_text, suffix_of
from splitway.formats.programs.commands.reading import read_commands
from splitway.formats.programs.runtime_json import read_runtime_json
from splitway.model.programs import InitialWrite, P4Program
from splitway.notes import Notes


def read_entries(
    path: Path, program: P4Program, notes: Notes | None = None, *, is_variant: bool = False
) -> tuple[InitialWrite, ...]:
    """The writes that a tutorials' runtime file or a `simple_switch_CLI` command file stands for.

    A runtime file that names another program is refused, unless this one `is_variant`: one that
    the user runs in that one's place, on purpose.
    """
    with open_text(path, Notes() if notes is None else notes) as file:
        if suffix_of(path) == ".json" or file.head.lstrip().startswith(("{", "[")):
            return read_runtime_json(file, program, is_variant=is_variant)
        return read_commands(file, program)
