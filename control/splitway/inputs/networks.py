"""Finds the reader for a network's file or name."""

from pathlib import Path

from splitway.errors import InputError
from splitway.inputs.document import read_json
from splitway.inputs.draft import Draft
from splitway.inputs.topohub_names import read_topohub
from splitway.inputs.tutorials import read_tutorial

_READERS = {".json": lambda path: read_tutorial(read_json(path))}


def read_network(source: str, folder: Path = Path()) -> Draft:
    """Read a file, relative to `folder`, or else a topohub network."""
    path = folder / source
    if reader := _READERS.get(path.suffix.lower()):
        return reader(path)
    if path.suffix:
        raise InputError(str(path), f"a network's file name should end in {', '.join(_READERS)}")
    return read_topohub(source)
