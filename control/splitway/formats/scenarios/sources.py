"""What a scenario can be made from, and the document that each amounts to."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias, Union

import networkx as nx

from splitway.formats.files.document import Document, read_yaml
from splitway.formats.files.foreign import refuse_document
from splitway.formats.files.text import TextFile, suffix_of
from splitway.formats.scenarios.changes import Changes, changed
from splitway.formats.scenarios.python_values import as_written
from splitway.model.network import Network

Source: TypeAlias = Union[str, Path, Mapping[str, Any], Network, "nx.Graph[Any]"]

_IN_MEMORY = "scenario"  # its name, in errors and in reports


def read_source(source: Source, changes: Changes) -> tuple[Document, Path]:
    """The document with the changes made, and the folder of the files that it names."""
    folder = Path()
    if not isinstance(source, str | os.PathLike):
        document = Document(_IN_MEMORY, _content(source))
    elif suffix_of(Path(source)) in (".yaml", ".yml"):
        document = read_yaml(TextFile(Path(source)))
        refuse_document(document.source, document.content)
        folder = Path(source).parent
    else:
        document = Document(str(source), {"network": str(source)})
    return _with_changes(document, changes) if changes else document, folder


def reusable(source: Source) -> Source:
    """A source that can be read many times, though it held a generator or a large graph."""
    return source if isinstance(source, str | os.PathLike) else _content(source)


def _content(source: Source) -> dict[str, Any]:
    return as_written(_IN_MEMORY, source if isinstance(source, Mapping) else {"network": source})


def _with_changes(document: Document, changes: Changes) -> Document:
    """The changed document. Errors in a section that has changed name no line of the file."""
    sections = {key.split(".")[0] for key in changes}
    lines = {path: line for path, line in document.lines.items() if sections.isdisjoint(path[:1])}
    return Document(document.source, changed(document.content, changes), lines)
