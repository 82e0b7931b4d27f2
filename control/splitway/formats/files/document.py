"""YAML and JSON documents, checked against a model, with errors that give the line."""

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

from splitway.errors import InputError, suggestion
from splitway.formats.files.text import TextFile

MAX_DOCUMENT_BYTES = 32 * 1024 * 1024
MAX_JSON_BYTES = 256 * 1024 * 1024
MAX_JSON_VALUES = 20_000_000
MAX_DEPTH = 32
MAX_VALUES = 2_000_000

Model = TypeVar("Model", bound=BaseModel)
Place = Sequence[str | int]


@dataclass
class Document:
    """Nested dictionaries and lists, and for YAML the line of each value, by its path."""

    source: str
    content: Any
    lines: dict[tuple[str | int, ...], int] = field(default_factory=dict)

    def error(self, place: Place, cause: str) -> InputError:
        """An error at the value that the keys and indices of `place` lead to."""
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
        known = [tuple(place[:end]) for end in range(len(place), 0, -1)]
        line = next((f"line {self.lines[each]}" for each in known if each in self.lines), "")
        return InputError(self.source, cause, place=", ".join(filter(None, (line, path[1:]))))

    def check(self, model: type[Model], context: object = None) -> Model:
        """The content as a `model`. Raises for the first thing that is wrong with it."""
        try:
            return model.model_validate(self.content, context=context)
        except ValidationError as failure:
            # A misspelt key also shows as a missing one, and the spelling is the cause.
            worst = min(failure.errors(), key=lambda each: each["type"] != "extra_forbidden")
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
        raise InputError(
            file.source, f"not JSON: {error.msg}", place=f"line {error.lineno}"
        ) from None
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
    """Builds from parser events, to bound the depth and what aliases would expand to."""

    def __init__(self, document: Document, events: Iterator[yaml.Event]) -> None:
        self._document = document
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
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
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _error(self, event: yaml.Event, cause: str) -> InputError:
        return InputError(self._document.source, cause, place=f"line {_line(event)}")


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 0


def _explain(error: ErrorDetails, model: type[BaseModel]) -> str:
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
        types = [f.annotation for m in models for name, f in m.model_fields.items() if name == part]
        models = [inner for each in types for inner in _models_in(each)] or models
    return [info.alias or name for each in models for name, info in each.model_fields.items()]


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in typing.get_args(annotation) for model in _models_in(argument)]
