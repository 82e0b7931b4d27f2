"""Results go to standard output; progress and warnings go to standard error.

Names come from users' files, so nothing printed here is read as markup or as control codes.
"""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import rich.box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from splitway.cli.streams import json_stream
from splitway.formats.exports.files import write_file
from splitway.model.text import printable, printable_message

_PIPED_WIDTH = 200  # columns, where no terminal says how many there are


def say(text: str = "") -> None:
    """Print a line of the result."""
    print(printable(text))


def complain(level: str, text: str) -> None:
    """Print a note, a warning or an error."""
    print(f"{level}: {printable_message(text)}", file=sys.stderr)


def note_all(notes: Iterable[str]) -> None:
    """Print what was assumed."""
    for text in notes:
        complain("note", text)


def print_json(result: Mapping[str, object]) -> None:
    """Print a result as one JSON object, with a line for each key and each object of a list."""
    encode = json.JSONEncoder(allow_nan=False).encode

    def member(key: str, value: object) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return f"  {encode(key)}: [\n    " + ",\n    ".join(map(encode, value)) + "\n  ]"
        return f"  {encode(key)}: {encode(value)}"

    members = ",\n".join(member(*item) for item in result.items())
    print("{\n" + members + "\n}", file=json_stream(), flush=True)


def write_report(path: Path, page: str) -> None:
    """Write a page, and say where it is."""
    write_file(path, page)
    complain("note", f"the pictures are in {path}")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """Print a table whose first `left` columns are text and whose others are figures."""
    table = Table(box=rich.box.SIMPLE_HEAD)
    for position, header in enumerate(headers):
        table.add_column(Text(header), justify="left" if position < left else "right")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH)
    with console.capture() as drawn:
        console.print(table)
    print(*(line.rstrip() for line in drawn.get().splitlines()), sep="\n")
