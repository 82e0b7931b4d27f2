"""YAML and JSON documents, checked against a model, with errors that give the line."""

import contextlib
import json
import re
import typing
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import yaml
from pydantic import AfterValidator, BaseModel, ValidationError
from pydantic_core import ErrorDetails

from splitway.errors import InputError, line_error, suggestion
from splitway.formats.files.text import TextFile

MAX_DOCUMENT_BYTES = 32 * 1024 * 1024
MAX_JSON_BYTES = 256 * 1024 * 1024
MAX_JSON_VALUES = 20_000_000
MAX_DEPTH = 32
MAX_VALUES = 2_000_000

Model = TypeVar("Model", bound=BaseModel)
Place = Sequence[str | int]
"""The keys and indices that lead to a value."""


@dataclass
class Document:
    """Nested dictionaries and lists, and for YAML the line of each value, by its path."""

    source: str
    content: Any
    lines: dict[tuple[str | int, ...], int] = field(default_factory=dict)

    def error(self, place: Place, cause: str) -> InputError:
        """An error at the value that the keys and indices of `place` lead to."""
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
        outward = [tuple(place[:end]) for end in range(len(place), 0, -1)]
        line = next((f"line {self.lines[key]}" for key in outward if key in self.lines), "")
        return InputError(self.source, cause, place=", ".join(filter(None, (line, path[1:]))))

    @contextlib.contextmanager
    def errors_at(self, place: Place) -> Iterator[None]:
        """Turn a ValueError into an error at this place."""
        try:
            yield
        except ValueError as error:
            raise self.error(place, str(error)) from None

    def check(self, model: type[Model], context: object = None) -> Model:
        """The content as a `model`. Raises for the first thing that is wrong with it.

        `context` is passed to the model's validators.
        """
        try:
            return model.model_validate(self.content, context=context)
        except ValidationError as failure:
            # A misspelt key also shows as a missing one, and the spelling is the cause.
            errors = failure.errors()
            worst = next((e for e in errors if e["type"] == "extra_forbidden"), errors[0])
            raise self.error(self._existing(worst["loc"]), _explain(worst, model)) from None

    def _existing(self, location: Place) -> Place:
        """A location of pydantic's, without the names that it gives to a union's branches."""
        place = []
        value = self.content
        for part in location:
            keys = range(len(value)) if isinstance(value, list) else value
            if isinstance(value, list | dict) and part in keys:
                place.append(part)
                value = value[part]  # type: ignore[index]
        return place


def known_version(known: int) -> AfterValidator:
    """Refuses a file of another version of its format."""

    def check(given: int) -> int:
        if given != known:
            raise ValueError(f"this Splitway reads version {known}, not {given}")
        return given

    return AfterValidator(check)


def read_json(file: TextFile) -> Document:
    """Read a JSON file."""
    # Each value takes up to a hundred bytes of memory, however short it is in the file.
    if sum(map(file.data.count, (b",", b":", b"[", b"{"))) > MAX_JSON_VALUES:
        cause = f"it holds more than {MAX_JSON_VALUES:,} keys and values, the limit"
        raise InputError(file.source, cause)
    try:
        content = json.loads(file.text(MAX_JSON_BYTES))
        if re.search(rb"\\u03[0-6]", file.data):  # escaped accents, to compose like any others
            unescaped = json.dumps(content, ensure_ascii=False)
            content = json.loads(unicodedata.normalize("NFC", unescaped))
        return Document(file.source, content)
    except json.JSONDecodeError as error:
        raise line_error(file.source, error.lineno, f"not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(file.source, "nested too deeply, or holds an enormous number") from None


def read_yaml(file: TextFile) -> Document:
    """Read a YAML file. Every scalar stays text, so that `NO`, `on` and `010` can be names."""
    document = Document(file.source, None)
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        _YamlBuilder(document, yaml.parse(file.text(MAX_DOCUMENT_BYTES), loader)).build()
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}" if error.problem_mark else None
        raise InputError(file.source, f"not YAML: {error.problem}", place=line) from None
    except yaml.YAMLError as error:
        raise InputError(file.source, f"not YAML: {str(error).splitlines()[0]}") from None
    return document


class _YamlBuilder:
    """Fills a document from the parser's events, and bounds its depth and its aliases' growth."""

    def __init__(self, document: Document, events: Iterator[yaml.Event]) -> None:
        self._document = document
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}  # the value, and how many it holds
        self._values = 0

    def build(self) -> None:
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                if self._values:
                    raise self._error(event, "a file can hold only one YAML document")
                self._document.content = self._value(event, ())

    def _value(self, event: yaml.Event, path: tuple[str | int, ...]) -> Any:
        assert isinstance(event, yaml.NodeEvent)
        self._document.lines.setdefault(path, _line(event))
        if len(path) > MAX_DEPTH:
            raise self._error(event, f"nested more than {MAX_DEPTH} deep")
        before = self._values
        self._values += 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"the alias *{event.anchor} has no anchor before it")
            value, size = self._anchors[event.anchor]
            self._values += size
        else:
            value = self._node(event, path)
            if event.anchor:
                self._anchors[event.anchor] = value, self._values - before
        if self._values > MAX_VALUES:
            raise self._error(event, f"more than {MAX_VALUES:,} values, with aliases expanded")
        return value

    def _node(self, event: yaml.Event, path: tuple[str | int, ...]) -> Any:
        if isinstance(event, yaml.ScalarEvent):
            return event.value
        if isinstance(event, yaml.SequenceStartEvent):
            return [self._value(item, (*path, n)) for n, item in enumerate(self._children())]
        mapping: dict[str, Any] = {}
        for key in self._children():
            if not isinstance(key, yaml.ScalarEvent):
                raise self._error(key, "a key must be plain text")
            if key.value in mapping:
                raise self._error(key, f"the key {key.value} is given twice")
            self._document.lines[(*path, key.value)] = _line(key)
            mapping[key.value] = self._value(next(self._events), (*path, key.value))
        if isinstance(mapping.get("<<"), dict):
            return mapping.pop("<<") | mapping
        return mapping

    def _children(self) -> Iterator[yaml.Event]:
        for event in self._events:
            if isinstance(event, yaml.CollectionEndEvent):
                return
            yield event

    def _error(self, event: yaml.Event, cause: str) -> InputError:
        return line_error(self._document.source, _line(event), cause)


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 0


def _explain(error: ErrorDetails, model: type[BaseModel]) -> str:
    """An error of pydantic's, in the words of someone who writes the file."""
    last = error["loc"][-1] if error["loc"] else ""
    match error["type"]:
        case "extra_forbidden":
            return "unknown key" + suggestion(str(last), _keys_at(model, error["loc"][:-1]))
        case "missing":
            return f"the key {last} is missing"
        case "model_type" | "dict_type" | "model_attributes_type":
            return "expected keys with values"
        case "union_tag_invalid":
            return f"the kind should be one of {error['ctx']['expected_tags']}"
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
    shown = error["type"] != "value_error" and isinstance(error["input"], str | int | float)
    return f"{message}, not {str(error['input'])[:40]!r}" if shown else message


def _keys_at(model: type[BaseModel], location: Place) -> list[str]:
    """The keys that the sections at a location accept."""
    models = [model]
    for part in location:
        fields = [m.model_fields[str(part)] for m in models if part in m.model_fields]
        inner = [found for info in fields for found in _models_in(info.annotation)]
        models = inner or models  # an index, or a union's branch, leads to no other section
    return [info.alias or name for m in models for name, info in m.model_fields.items()]


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in typing.get_args(annotation) for model in _models_in(argument)]
