"""Graphviz's DOT. As in YATES, hosts such as `h1` hang on switches such as `s1`."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from splitway.errors import InputError
from splitway.formats.draft import MAX_LINKS, Draft
from splitway.formats.files.document import MAX_DEPTH, MAX_VALUES
from splitway.formats.files.text import TextFile
from splitway.formats.files.trees import MAX_TREE_BYTES
from splitway.formats.networks.graphs import GraphReader, blame_at, note_other_keys

_TOKEN = re.compile(
    r"""(?:\s+|//.*|\#.*|/\*[\s\S]*?\*/)*+
    (?: "(?P<quoted>(?:[^"\\]+|\\[\s\S])*+)" | <(?P<html>(?:[^<>]+|<[^<>]*>)*+)>
      | (?P<sign>->|--|[][{}=;,:]) | (?P<word>-?[\w.]+) | (?P<stray>.) | $ )""",
    re.VERBOSE,
)
_MOST_ATTRIBUTES = 100


class _Token(NamedTuple):
    """`key` is the sign, a bare word in lower case, or "" for a quoted name."""

    key: str
    text: str
    line: int
    is_name: bool


@dataclass
class _Item:
    line: int
    attributes: dict[str, str] = field(default_factory=dict)


def read_dot(file: TextFile) -> Draft:
    """Read a network. A `digraph` has one-way links, unless an edge's `dir` is both or none."""
    graph = _Parser(file)
    reader = GraphReader(file.source)
    note_other_keys(reader.draft.notes, "graph", graph.keys, ())
    goes_by_names = all(re.fullmatch(r"[hs]\d+", name, re.IGNORECASE) for name in graph.nodes)
    goes_by_names &= any(name[0] in "sS" for name in graph.nodes if name)
    for identity, node in graph.nodes.items():
        attributes = node.attributes
        label = node.attributes.get("label", "")
        name = label if identity.isdigit() and label not in ("", "\\N") else identity
        kind = attributes.get("type", "").lower()
        if kind == "host" or (not kind and goes_by_names and identity[0] in "hH"):
            reader.add_host(identity, name, blame_at(file.source, node.line))
            continue
        if len(position := attributes.get("pos", "").rstrip("!").split(",")) == 2:
            attributes |= dict(zip("xy", position, strict=True))
        reader.add_node(identity, name, attributes, blame_at(file.source, node.line))
    for (near, far), edge in graph.edges:
        way = edge.attributes.get("dir", "forward" if graph.is_directed else "none").lower()
        ends = (far, near) if way == "back" else (near, far)
        reader.add_edge(
            ends, edge.attributes, way in ("forward", "back"), blame_at(file.source, edge.line)
        )
    draft = reader.finish()
    draft.is_yates = bool(draft.hosts)
    return draft


class _Parser:
    """Collects the nodes and edges, with the defaults that were in force for each."""

    def __init__(self, file: TextFile) -> None:
        self.nodes: dict[str, _Item] = {}
        self.edges: list[tuple[tuple[str, str], _Item]] = []
        self.keys: dict[str, str] = {}
        self._source = file.source
        self._tokens = self._scan(file.text(MAX_TREE_BYTES))
        self._next = next(self._tokens)
        self._strict_edges: dict[object, _Item] | None = {} if self._accept("strict") else None
        self.is_directed = self._accept("digraph")
        if not self.is_directed:
            self._expect("graph")
        if self._next.is_name:
            self._advance()
        self._block({"node": {}, "edge": {}}, depth=0)
        self._accept(";")
        self._expect("the end")

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(self._source, cause, place=f"line {line or self._next.line}")

    def _block(self, outer: dict[str, dict[str, str]], depth: int) -> list[str]:
        """Read `{ statements }`, and return the nodes that they name."""
        if depth > MAX_DEPTH:
            raise self.error(f"nested more than {MAX_DEPTH} deep")
        self._expect("{")
        defaults = {kind: dict(each) for kind, each in outer.items()}
        named = list[str]()
        while not self._accept("}"):
            if self._next.key in ("graph", "node", "edge"):
                kind = self._advance().key
                self._update(defaults.get(kind, self.keys), self._attributes())
            elif not (self._accept(";") or self._accept(",")):
                named += self._statement(defaults, depth)
        return list(dict.fromkeys(named))

    def _statement(self, defaults: dict[str, dict[str, str]], depth: int) -> list[str]:
        line = self._next.line
        groups = [self._operand(defaults, depth)]
        while self._next.key in ("->", "--"):
            self._expect("->" if self.is_directed else "--")
            groups.append(self._operand(defaults, depth))
        attributes = self._attributes()
        for name in groups[0] if len(groups) == 1 else ():
            self._update(self.nodes[name].attributes, attributes)
        for near, far in itertools.pairwise(groups):
            for ends in itertools.product(near, far):
                self._add_edge(ends, _Item(line, defaults["edge"] | attributes), attributes)
        return [name for group in groups for name in group]

    def _add_edge(self, ends: tuple[str, str], edge: _Item, own: dict[str, str]) -> None:
        if self._strict_edges is not None:  # which means that a repeated edge is the same one
            key = ends if self.is_directed else frozenset(ends)
            if (earlier := self._strict_edges.setdefault(key, edge)) is not edge:
                self._update(earlier.attributes, own)
                return
        if len(self.edges) == MAX_LINKS:
            raise self.error(f"there are more than {MAX_LINKS:,} links, the limit")
        self.edges.append((ends, edge))

    def _operand(self, defaults: dict[str, dict[str, str]], depth: int) -> list[str]:
        if self._accept("subgraph") and self._next.is_name:
            self._advance()
        if self._next.key == "{":
            return self._block(defaults, depth + 1)
        line = self._next.line
        name = self._name()
        if self._accept("="):  # an attribute of the graph
            self._update(self.keys, {name.lower(): self._name()})
            return []
        while self._accept(":"):  # a port
            self._name()
        if name not in self.nodes:
            self.nodes[name] = _Item(line, dict(defaults["node"]))
        return [name]

    def _attributes(self) -> dict[str, str]:
        attributes: dict[str, str] = {}
        while self._accept("["):
            while not self._accept("]"):
                key = self._name().lower()
                self._expect("=")
                self._update(attributes, {key: self._name()})
                _ = self._accept(",") or self._accept(";")
        return attributes

    def _update(self, attributes: dict[str, str], more: dict[str, str]) -> None:
        attributes.update(more)
        if len(attributes) > _MOST_ATTRIBUTES:
            raise self.error(f"there are more than {_MOST_ATTRIBUTES} attributes, the limit")

    def _name(self) -> str:
        if not self._next.is_name:
            raise self._unexpected("a name")
        return self._advance().text

    def _accept(self, key: str) -> bool:
        return self._next.key == key and bool(self._advance())

    def _expect(self, key: str) -> None:
        if not self._accept(key):
            raise self._unexpected(key)

    def _unexpected(self, expected: str) -> InputError:
        return self.error(f"not DOT: expected {expected}, not {self._next.text[:40]}")

    def _advance(self) -> _Token:
        token = self._next
        self._next = next(self._tokens, self._next)
        return token

    def _scan(self, text: str) -> Iterator[_Token]:
        if any(itertools.islice(_TOKEN.finditer(text), 2 * MAX_VALUES, None)):
            raise InputError(
                self._source, f"more than {2 * MAX_VALUES:,} words and signs, the limit"
            )
        line = 1
        for found in _TOKEN.finditer(text):
            line += found[0].count("\n")
            if not (kind := found.lastgroup):
                break
            word = found[kind]
            if kind in ("quoted", "html"):
                yield _Token("", word.replace("\\\n", "").replace('\\"', '"'), line, True)
            else:
                yield _Token(word.lower(), word, line, kind == "word")
        yield _Token("the end", "the end of the file", line, False)
