"""The quantities that settings are made of, and the base of every section."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from splitway.units.quantities import (
    above_zero,
    parse_fraction,
    parse_number,
    parse_rate,
    parse_time,
)

Coordinate = Annotated[float, BeforeValidator(parse_number)]
Number = Annotated[Coordinate, Field(ge=0)]
Rate = Annotated[float, BeforeValidator(parse_rate), Field(ge=0)]
Capacity = Annotated[Rate, Field(gt=0), AfterValidator(above_zero)]
Time = Annotated[float, BeforeValidator(parse_time), Field(ge=0)]
Interval = Annotated[Time, Field(ge=1e-6)]
Positive = Annotated[Number, Field(gt=0), AfterValidator(above_zero)]
Fraction = Annotated[float, BeforeValidator(parse_fraction)]
Name = Annotated[str, Field(min_length=1)]


class Settings(BaseModel):
    """A section of a file, in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True)


def of_kind(default: str) -> BeforeValidator:
    """Lets a section be written as just its `kind`, or without it."""

    def complete(section: Any) -> Any:
        if isinstance(section, str):
            return {"kind": section}
        if isinstance(section, dict):
            return {"kind": default} | section
        return section

    return BeforeValidator(complete)


def _on_or_off(section: Any) -> Any:
    meanings: dict[str, Any] = {"off": None, "false": None, "on": {}, "true": {}}
    if isinstance(section, str | bool):
        return meanings.get(str(section).lower(), section)
    return section


ON_OR_OFF = BeforeValidator(_on_or_off)
"""Lets a section be written as `on`, for its defaults, or as `off`, for None."""
