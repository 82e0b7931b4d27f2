"""Finds the reader for a network: by what its file holds, or else by the file's suffix."""

import re
from collections.abc import Callable
from pathlib import Path

from splitway.errors import InputError
from splitway.formats.draft import Draft
from splitway.formats.files.document import read_json, read_yaml
from splitway.formats.files.foreign import refuse_document
from splitway.formats.files.text import TextFile, open_text, suffix_of
from splitway.formats.files.trees import read_xml
from splitway.formats.networks import node_link, ns3, p4app, plans, pyntm, repetita, sndlib
from splitway.formats.networks.dot import read_dot
from splitway.formats.networks.edge_list import read_edge_list
from splitway.formats.networks.gml import read_gml_network
from splitway.formats.networks.graphml import read_graphml
from splitway.formats.networks.rocketfuel import read_rocketfuel
from splitway.formats.networks.topohub_names import read_topohub
from splitway.formats.networks.tutorials import read_tutorial
from splitway.notes import Notes

_Reader = Callable[[TextFile], Draft]


def read_network(source: str, folder: Path = Path()) -> Draft:
    """Read a file, relative to `folder`, or else a topohub network."""
    if not (path := folder / source).suffix and not _is_file(path):
        return read_topohub(source)
    notes = Notes()
    with open_text(path, notes) as file:
        found = (reader for pattern, _, reader in _FORMATS if re.search(pattern, file.head))
        named = (reader for _, suffixes, reader in _FORMATS if suffix_of(path) in suffixes)
        draft = (next(found, None) or next(named, read_edge_list))(file)
    for note in notes:
        draft.notes.add(note)
    return draft


def _is_file(path: Path) -> bool:
    try:
        return path.exists() and not path.is_dir()
    except (OSError, ValueError):
        return False


def _read_json(file: TextFile) -> Draft:
    document = read_json(file)
    content = document.content
    if plans.is_plan(document):
        return plans.read_plan(document)
    if p4app.is_p4app(content):
        return p4app.read_p4app(document)
    if node_link.is_node_link(content):
        return node_link.read_node_link(document)
    refuse_document(file.source, content)
    if isinstance(content, dict) and "network" in content:
        raise InputError(file.source, "this is a scenario, whose name should end in .yaml")
    if not isinstance(content, dict) or content.keys().isdisjoint(("hosts", "switches")):
        known = "a plan, node-link JSON, p4-utils' p4app.json or the P4 tutorials' topology.json"
        raise InputError(file.source, f"expected {known}")
    return read_tutorial(document)


def _refuse_yaml(file: TextFile) -> Draft:
    refuse_document(file.source, read_yaml(file).content)
    raise InputError(file.source, "a scenario cannot take its network from another; copy it in")


def _read_xml(file: TextFile) -> Draft:
    root = read_xml(file)
    if root.tag not in ("graphml", "network"):
        raise root.error(f"expected GraphML or SNDlib's XML, not <{root.tag[:40]}>")
    return read_graphml(root) if root.tag == "graphml" else sndlib.sndlib_network(root)


_COMMENTS = r"\A(?:\s+|#.*|//.*|/\*[\s\S]*?\*/)*+"
# What a file of the format has near its start, the suffixes that only it has, and its reader.
_FORMATS: list[tuple[str, tuple[str, ...], _Reader]] = [
    (r"\A\s*[{\[]", (".json",), _read_json),
    (r"\A\s*<", (".xml", ".graphml"), _read_xml),
    (sndlib.NATIVE_START, (), lambda file: sndlib.sndlib_network(sndlib.read_native(file))),
    (r"(?im)^[ \t]*NODES[ \t]+\d+\s+label\b", (".graph",), repetita.read_graph),
    (
        rf'(?i){_COMMENTS}(?:strict\s+)?(?:di)?graph\s*(?:"[^"]*"|\w+)?\s*\{{',
        (".dot", ".gv"),
        read_dot,
    ),
    (r"(?im)^[ \t]*graph\s*\[", (".gml",), read_gml_network),
    (ns3.START, (), ns3.read_ns3),
    (pyntm.START, (), pyntm.read_pyntm),
    (r"(?!)", (".intra",), read_rocketfuel),
    (r"(?!)", (".yaml", ".yml"), _refuse_yaml),
]
