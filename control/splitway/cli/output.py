"""Results go to standard output; progress and warnings go to standard error.

Names come from users' files, so nothing printed here is read as markup or as control codes.
"""

import contextlib
import json
import os
import signal
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import rich.box
import rich.progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from splitway.exports.files import write_file
from splitway.model.progress import Progress
from splitway.model.text import printable


def say(text: str = "") -> None:
    """Print a line of the result."""
    print(printable(text))


def complain(level: str, text: str) -> None:
    """Print a note, a warning or an error."""
    print(f"{level}: {printable(text)}", file=sys.stderr)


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

    print("{\n" + ",\n".join(member(*item) for item in result.items()) + "\n}")


@contextlib.contextmanager
def printing() -> Iterator[None]:
    """Go on to write the files even if the reader of the output has left, as `head` does."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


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
    with (console := Console(width=None if sys.stdout.isatty() else 200)).capture() as drawn:
        console.print(table)
    print(*(line.rstrip() for line in drawn.get().splitlines()), sep="\n")


@contextlib.contextmanager
def show_progress() -> Iterator[Progress]:
    """A bar on a terminal, and elsewhere one line for each stage."""
    console = Console(stderr=True)
    columns = (
        rich.progress.SpinnerColumn(),
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TimeElapsedColumn(),
    )
    bar = rich.progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    )
    task = bar.add_task("", total=1)

    def report(stage: str, fraction: float) -> None:
        if stage != bar.tasks[0].description and bar.disable:
            print(f"{printable(stage)} ...", file=sys.stderr)
        bar.update(task, description=stage, completed=fraction)

    with contextlib.nullcontext() if bar.disable else bar:
        yield report


@contextlib.contextmanager
def interruptible() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C sets. A second Ctrl-C ends the command as usual."""
    event = threading.Event()

    def interrupt(*_: object) -> None:
        event.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield event
    finally:
        signal.signal(signal.SIGINT, before)
