"""Graphviz's DOT. As in YATES, hosts such as `h1` hang on switches such as `s1`."""

import itertools
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from splitway.errors import InputError, line_error
from splitway.formats.draft import MAX_LINKS, Draft
from splitway.formats.files.document import MAX_DEPTH, MAX_VALUES
from splitway.formats.files.text import TextFile
from splitway.formats.files.trees import MAX_TREE_BYTES
from splitway.formats.networks.graphs import GraphReader, error_at_line

_TOKEN = re.compile(
    r"""(?:\s+|//.*|\#.*|/\*[\s\S]*?\*/)*+
    (?: "(?P<quoted>(?:[^"\\]+|\\[\s\S])*+)" | <(?P<html>(?:[^<>]+|<[^<>]*>)*+)>
      | (?P<sign>->|--|[][{}=;,:]) | (?P<word>-?[\w.]+) | (?P<stray>.) | $ )""",
    re.VERBOSE,
)
_MOST_ATTRIBUTES = 100
_MOST_TOKENS = 2 * MAX_VALUES


class _Token(NamedTuple):
    """A word or a sign. `key` is the sign, a bare word in lower case, or "" for a quoted name."""

    key: str
    text: str
    line: int
    is_name: bool


@dataclass
class _Item:
    """A node or an edge."""

    line: int
    attributes: dict[str, str] = field(default_factory=dict)


def read_dot(file: TextFile) -> Draft:
    """Read a network. A `digraph` has one-way links, unless an edge's `dir` is both or none."""
    graph = _Parser(file)
    reader = GraphReader(file.source, unused_keys=graph.keys)
    has_yates_names = _are_yates_names(graph.nodes)
    for identity, node in graph.nodes.items():
        error_at = error_at_line(file.source, node.line)
        attributes = node.attributes
        label = attributes.get("label", "")
        name = label if identity.isdigit() and label not in ("", "\\N") else identity
        kind = attributes.get("type", "").lower()
        if kind == "host" or (not kind and has_yates_names and identity[0] in "hH"):
            reader.add_host(identity, name, error_at)
            continue
        position = attributes.get("pos", "").rstrip("!").split(",")
        if len(position) == 2:
            attributes |= {"x": position[0], "y": position[1]}
        reader.add_node(identity, name, attributes, error_at)
    for (near, far), edge in graph.edges:
        way = edge.attributes.get("dir", "forward" if graph.is_directed else "none").lower()
        ends = (far, near) if way == "back" else (near, far)
        is_directed = way in ("forward", "back")
        reader.add_edge(ends, edge.attributes, is_directed, error_at_line(file.source, edge.line))
    draft = reader.finish()
    draft.is_yates = bool(draft.hosts)
    return draft


def _are_yates_names(names: Collection[str]) -> bool:
    """Whether all are like `h1` or `s1`, and some are switches."""
    all_fit = all(re.fullmatch(r"[hs]\d+", name, re.IGNORECASE) for name in names)
    return all_fit and any(name[0] in "sS" for name in names)


class _Parser:
    """Collects the nodes and edges, with the defaults that were in force for each."""

    def __init__(self, file: TextFile) -> None:
        self.nodes: dict[str, _Item] = {}
        self.edges: list[tuple[tuple[str, str], _Item]] = []
        self.keys: dict[str, str] = {}
        self._source = file.source
        self._tokens = self._scan(file.text(MAX_TREE_BYTES))
        self._next = next(self._tokens)
        self._is_strict = self._accept("strict")  # a repeated edge is then the same one
        self._edges_by_ends: dict[object, _Item] = {}
        self.is_directed = self._accept("digraph")
        if not self.is_directed:
            self._expect("graph")
        if self._next.is_name:
            self._advance()
        self._block({"node": {}, "edge": {}}, depth=0)
        self._accept(";")
        self._expect("the end")

    def error(self, cause: str) -> InputError:
        return line_error(self._source, self._next.line, cause)

    def _block(self, outer: dict[str, dict[str, str]], depth: int) -> list[str]:
        """Read `{ statements }`, and return the nodes that they name."""
        if depth > MAX_DEPTH:
            raise self.error(f"nested more than {MAX_DEPTH} deep")
        self._expect("{")
        defaults = {kind: dict(attributes) for kind, attributes in outer.items()}
        named: list[str] = []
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
        if len(groups) == 1:
            for name in groups[0]:
                self._update(self.nodes[name].attributes, attributes)
        for near, far in itertools.pairwise(groups):
            for ends in itertools.product(near, far):
                self._add_edge(ends, _Item(line, defaults["edge"] | attributes), attributes)
        return [name for group in groups for name in group]

    def _add_edge(self, ends: tuple[str, str], edge: _Item, own: dict[str, str]) -> None:
        if self._is_strict:
            key = ends if self.is_directed else frozenset(ends)
            earlier = self._edges_by_ends.setdefault(key, edge)
            if earlier is not edge:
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
                if self._next.key in (",", ";"):
                    self._advance()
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
        """Pass over the next token if it is this one, and return whether it was."""
        if self._next.key != key:
            return False
        self._advance()
        return True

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
        if any(itertools.islice(_TOKEN.finditer(text), _MOST_TOKENS, None)):
            raise InputError(self._source, f"more than {_MOST_TOKENS:,} words and signs, the limit")
        line = 1
        for found in _TOKEN.finditer(text):
            line += found[0].count("\n")
            kind = found.lastgroup
            if not kind:
                break
            word = found[kind]
            if kind in ("quoted", "html"):
                yield _Token("", word.replace("\\\n", "").replace('\\"', '"'), line, True)
            else:
                yield _Token(word.lower(), word, line, kind == "word")
        yield _Token("the end", "the end of the file", line, False)
