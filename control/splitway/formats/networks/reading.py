"""Finds the reader for a network: by what its file holds, or else by the file's suffix."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from splitway.errors import InputError
from splitway.formats.draft import Draft
from splitway.formats.files.document import read_json, read_yaml
from splitway.formats.files.foreign import refuse_document
from splitway.formats.files.text import TextFile, open_text, suffix_of
from splitway.formats.files.trees import read_xml
from splitway.formats.networks import node_link, ns3, p4app, plans, pyntm, repetita, sndlib
from splitway.formats.networks.dot import read_dot
from splitway.formats.networks.edge_list import read_edge_list, read_list_with_ports
from splitway.formats.networks.gml import read_gml_network
from splitway.formats.networks.graphml import read_graphml
from splitway.formats.networks.rocketfuel import read_rocketfuel
from splitway.formats.networks.topohub_names import read_topohub
from splitway.formats.networks.tutorials import read_tutorial
from splitway.notes import Notes


class _Format(NamedTuple):
    """A format's reader, a pattern that its files have near their start, and its own suffixes."""

    read: Callable[[TextFile], Draft]
    pattern: str | None = None
    suffixes: tuple[str, ...] = ()


def read_network(source: str, folder: Path = Path(), port_titles: Sequence[str] = ()) -> Draft:
    """Read a file, relative to `folder`, or else a topohub network.

    With `port_titles`, it is an edge list whose links have their ports in those two columns.
    """
    path = folder / source
    if not (path.suffix or port_titles or _is_file(path)):
        return read_topohub(source)
    notes = Notes()
    with open_text(path, notes) as file:
        if port_titles:
            draft = read_list_with_ports(file, port_titles)
        else:
            draft = _format_of(file).read(file)
    for note in notes:
        draft.notes.add(note)
    return draft


def _format_of(file: TextFile) -> _Format:
    for known in _FORMATS:
        if known.pattern and re.search(known.pattern, file.head):
            return known
    for known in _FORMATS:
        if suffix_of(file.path) in known.suffixes:
            return known
    return _Format(read_edge_list)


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
        return _with_program_file(p4app.read_p4app(document), file)
    if node_link.is_node_link(content):
        return node_link.read_node_link(document)
    refuse_document(file.source, content)
    if isinstance(content, dict) and "network" in content:
        raise InputError(file.source, "this is a scenario, whose name should end in .yaml")
    if not isinstance(content, dict) or content.keys().isdisjoint(("hosts", "switches")):
        known = "a plan, node-link JSON, p4-utils' p4app.json or the P4 tutorials' topology.json"
        raise InputError(file.source, f"expected {known}")
    return _with_program_file(read_tutorial(document), file)


def _with_program_file(draft: Draft, file: TextFile) -> Draft:
    """What the file says of programs is read when one is given, unless it came through a pipe."""
    if file.path.is_file():
        draft.program_file = file.path
    else:
        draft.notes.add(f"{file.source} is a pipe, so what it says of programs is not read")
    return draft


def _refuse_yaml(file: TextFile) -> Draft:
    refuse_document(file.source, read_yaml(file).content)
    raise InputError(file.source, "a scenario cannot take its network from another; copy it in")


def _read_xml(file: TextFile) -> Draft:
    root = read_xml(file)
    if root.tag not in ("graphml", "network"):
        raise root.error(f"expected GraphML or SNDlib's XML, not <{root.tag[:40]}>")
    return read_graphml(root) if root.tag == "graphml" else sndlib.sndlib_network(root)


def _read_sndlib_native(file: TextFile) -> Draft:
    return sndlib.sndlib_network(sndlib.read_native(file))


_DOT_COMMENTS = r"\A(?:\s+|#.*|//.*|/\*[\s\S]*?\*/)*+"
_DOT_START = rf'(?i){_DOT_COMMENTS}(?:strict\s+)?(?:di)?graph\s*(?:"[^"]*"|\w+)?\s*\{{'
_FORMATS = [
    _Format(_read_json, r"\A\s*[{\[]", (".json",)),
    _Format(_read_xml, r"\A\s*<", (".xml", ".graphml")),
    _Format(_read_sndlib_native, sndlib.NATIVE_START),
    _Format(repetita.read_graph, r"(?im)^[ \t]*NODES[ \t]+\d+\s+label\b", (".graph",)),
    _Format(read_dot, _DOT_START, (".dot", ".gv")),
    _Format(read_gml_network, r"(?im)^[ \t]*graph\s*\[", (".gml",)),
    _Format(ns3.read_ns3, ns3.START),
    _Format(pyntm.read_pyntm, pyntm.START),
    _Format(read_rocketfuel, suffixes=(".intra",)),
    _Format(_refuse_yaml, suffixes=(".yaml", ".yml")),
]
