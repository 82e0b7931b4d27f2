"""Notes the keys of other tools' files that Splitway has no use for."""

from collections.abc import Collection, Iterable
from typing import Any, ClassVar

from pydantic import BaseModel, ValidationInfo, model_validator

from splitway.notes import Notes


class ForeignSection(BaseModel):
    """A section of another tool's JSON. A key that is no field of it is noted, and not refused.

    It can only be checked with `Notes` as the context, so no reader can forget to note one.
    """

    owner: ClassVar[str]
    """What the note calls the section."""
    read_elsewhere: ClassVar[Collection[str]] = ()
    """The keys that another reader takes, or notes."""

    @model_validator(mode="before")
    @classmethod
    def _note_unknown_keys(cls, content: Any, info: ValidationInfo) -> Any:
        if not isinstance(info.context, Notes):
            raise TypeError(f"{cls.__name__} needs Notes as its context")
        if isinstance(content, dict):
            note_ignored_keys(
                info.context, cls.owner, content, {*cls.model_fields, *cls.read_elsewhere}
            )
        return content


def note_ignored_keys(
    notes: Notes, owner: str, keys: Iterable[str], used: Collection[str] = ()
) -> None:
    """Say which keys of the `owner`, such as the links, were not used."""
    ignored = (key for key in keys if key not in used)
    notes.name(f"ignored the key{{s}} {{names}} of the {owner}", *ignored)
