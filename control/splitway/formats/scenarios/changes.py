"""Changes to a scenario that are given beside its file, as `policy.splitter.bins=64`."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from splitway.errors import InputError
from splitway.formats.scenarios.python_values import as_written

Changes = Mapping[str, Any]
"""New values, by the keys that lead to them with dots between. A list's items go by number."""

_SWITCH_WORDS = ("on", "off", "true", "false")
_WITH_A_KIND = ("routing", "splitter", "balancer", "traffic", "tcp", "pattern")


def changed(content: Any, changes: Changes) -> Any:
    """A document's content with the changes made. Sections that it lacks are added.

    A value may be any of Python's that `as_written` takes, so None removes its key.
    """
    for key, value in changes.items():
        content = _with(content, key.split("."), value, key, "")
    return content


def _with(section: Any, path: Sequence[str], value: Any, key: str, name: str) -> Any:
    """A section with a value at `path`. Errors quote the change's `key` and the section's name."""
    first, *rest = path
    if isinstance(section, list | tuple):
        if first not in map(str, range(len(section))):
            raise InputError(key, f"{name} is a list, whose items are 0 to {len(section) - 1}")
        items = list(section)
        number = int(first)
        if rest:
            items[number] = _with(items[number], rest, value, key, f"{name}.{first}")
        else:
            items[number] = _as_written(key, value).get(first)
        return items
    keys = _written_out(section, key, name)
    if rest:
        return keys | {first: _with(keys.get(first), rest, value, key, first)}
    others = {other: inner for other, inner in keys.items() if other != first}
    written = _as_written(key, value)
    return keys | written if written else others


def _as_written(key: str, value: Any) -> dict[str, Any]:
    """The last part of a change's key with its value, or nothing if that removes it."""
    *within, last = key.split(".")
    return as_written("changes", {last: value}, within)


def _written_out(section: Any, key: str, name: str) -> dict[str, Any]:
    """A section as keys and values, whichever short form it was given in."""
    if isinstance(section, BaseModel):
        given = section.model_fields_set | {"kind"}
        return {field: value for field, value in section if field in given}
    if isinstance(section, dict):
        return section
    if section is None or str(section).lower() in _SWITCH_WORDS:
        return {}
    if name in _WITH_A_KIND:
        return {"kind": section}
    shown = repr(section) if isinstance(section, str) else f"of the type {type(section).__name__}"
    raise InputError(key, f"{name} is {shown} here, and has no keys")
