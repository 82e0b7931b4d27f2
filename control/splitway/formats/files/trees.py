"""XML and GML, read into one kind of tree whose elements know their lines."""

import html
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar
from xml.parsers import expat

from splitway.errors import InputError, line_error
from splitway.formats.files.document import MAX_DEPTH, MAX_VALUES
from splitway.formats.files.text import TextFile

MAX_TREE_BYTES = 64 * 1024 * 1024

Value = TypeVar("Value")

_GML_TOKEN = re.compile(r'\s*(?:#.*|"(?P<text>[^"]*)"|(?P<word>[\[\]]|[^\s\[\]"]+)|(?P<stray>")|$)')


@dataclass(slots=True)
class Element:
    """An element of XML, or a key of GML with its value.

    Tags are in lower case and without a namespace. XML attributes are children too.
    """

    source: str
    line: int
    tag: str
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def all(self, *path: str) -> list["Element"]:
        """The descendants that the tags lead to."""
        found = [self]
        for tag in path:
            found = [child for parent in found for child in parent.children if child.tag == tag]
        return found

    def get(self, parser: Callable[[str], Value], *path: str) -> Value | None:
        """Read the first descendant that the tags lead to, if there is one and it has text."""
        found = self.all(*path)
        text = found[0].text.strip() if found else ""
        try:
            return parser(text) if text else None
        except ValueError as error:
            raise found[0].error(f"{found[0].tag}: {error}") from None

    def require(self, parser: Callable[[str], Value], tag: str) -> Value:
        """Read a child that must be there."""
        value = self.get(parser, tag)
        if value is None:
            raise self.error(f"this {self.tag} has no {tag}")
        return value

    def error(self, cause: str) -> InputError:
        """An error at this element."""
        return line_error(self.source, self.line, cause)


class _Builder:
    """Grows a tree within the limits. `open` has the elements that have not ended, root first."""

    def __init__(self, file: TextFile) -> None:
        self.open = [Element(file.source, 1, "file")]
        self._count = 0

    def start(self, tag: str, line: int, text: str = "") -> None:
        element = Element(self.open[0].source, line, tag.rpartition(":")[2].lower(), text)
        self._count += 1
        if len(self.open) > MAX_DEPTH or self._count > MAX_VALUES:
            raise element.error(f"nested over {MAX_DEPTH} deep, or more than {MAX_VALUES:,} values")
        self.open[-1].children.append(element)
        self.open.append(element)

    def leaf(self, tag: str, line: int, text: str) -> None:
        self.start(tag, line, text)
        self.open.pop()


def read_xml(file: TextFile) -> Element:
    """Read XML, and return its root. Entities are refused, since a few can expand without bound."""
    builder = _Builder(file)
    parser = expat.ParserCreate("utf-8")

    def start(tag: str, attributes: dict[str, str]) -> None:
        builder.start(tag, parser.CurrentLineNumber)
        for name, value in attributes.items():
            builder.leaf(name, parser.CurrentLineNumber, value)

    def add_text(text: str) -> None:
        if builder.open[-1].text or text.strip():
            builder.open[-1].text += text

    def refuse_entity(*_: object) -> None:
        raise line_error(file.source, parser.CurrentLineNumber, "XML entities are refused")

    parser.buffer_text = True
    parser.buffer_size = 1 << 20
    parser.StartElementHandler = start
    parser.CharacterDataHandler = add_text
    parser.EndElementHandler = lambda _tag: builder.open.pop()
    parser.EntityDeclHandler = refuse_entity
    text = file.text(MAX_TREE_BYTES)
    blank = len(text) - len(text.lstrip())
    try:
        # A declaration must come first, so blank lines before it go after it.
        parser.Parse(text[blank:].replace("?>", "?>" + text[:blank], 1).encode(), True)
    except expat.ExpatError as error:
        cause = f"not XML: {expat.ErrorString(error.code)}"
        raise line_error(file.source, error.lineno, cause) from None
    return builder.open[0].children[0]


def read_gml(file: TextFile) -> Element:
    """Read GML into an element that holds the file's keys. networkx would refuse parallel edges."""
    builder = _Builder(file)
    key = None
    line = 1
    for token in _GML_TOKEN.finditer(file.text(MAX_TREE_BYTES)):
        line += token[0].count("\n")
        word = token["word"]
        text = token["text"]
        if word is None and text is None and not token["stray"]:
            continue
        if key is None and word == "]" and len(builder.open) > 1:
            builder.open.pop()
        elif key is None and word and word[0].isalpha():
            key = word
        elif key is None or word == "]" or token["stray"]:
            cause = f"not GML: expected a {'value' if key else 'key'}, not {token[0].strip()[:40]}"
            raise line_error(file.source, line, cause)
        elif word == "[":
            builder.start(key, line)
            key = None
        else:
            builder.leaf(key, line, word or html.unescape(text))
            key = None
    if key or len(builder.open) > 1:
        raise builder.open[-1].error(f"not GML: the file ends inside this {builder.open[-1].tag}")
    return builder.open[0]
