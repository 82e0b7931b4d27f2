"""Finds the reader for a network's file or name."""

from collections.abc import Callable
from pathlib import Path

from splitway.errors import InputError
from splitway.inputs import plans, repetita, sndlib, zoo
from splitway.inputs.document import read_json
from splitway.inputs.draft import Draft
from splitway.inputs.rocketfuel import read_rocketfuel
from splitway.inputs.text import suffix_of
from splitway.inputs.topohub_names import read_topohub
from splitway.inputs.trees import read_xml
from splitway.inputs.tutorials import read_tutorial


def read_network(source: str, folder: Path = Path()) -> Draft:
    """Read a file, relative to `folder`, or else a topohub network."""
    path = folder / source
    if reader := _READERS.get(suffix_of(path)):
        return reader(path)
    if path.suffix:
        endings = ", ".join([".yaml", *_READERS])
        raise InputError(str(path), f"a network's file name should end in one of {endings}")
    return read_topohub(source)


def _read_json(path: Path) -> Draft:
    document = read_json(path)
    return plans.read_plan(document) if plans.is_plan(document) else read_tutorial(document)


def _read_xml(path: Path) -> Draft:
    root = read_xml(path)
    return zoo.read_graphml(path, root) if root.tag == "graphml" else sndlib.sndlib_network(root)


_READERS: dict[str, Callable[[Path], Draft]] = {
    ".json": _read_json,
    ".graph": repetita.read_graph,
    ".graphml": zoo.read_graphml,
    ".gml": zoo.read_zoo_gml,
    ".xml": _read_xml,
    ".txt": lambda path: sndlib.sndlib_network(sndlib.read_native(path)),
    ".intra": read_rocketfuel,
}
