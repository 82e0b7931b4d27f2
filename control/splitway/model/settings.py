"""What a scenario can ask of the controller. Settings are checked once, and then frozen."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from splitway.model.choices import Method
from splitway.model.units import parse_number, parse_rate, parse_time

Coordinate = Annotated[float, BeforeValidator(parse_number)]
Number = Annotated[Coordinate, Field(ge=0)]
Rate = Annotated[float, BeforeValidator(parse_rate), Field(ge=0)]
Capacity = Annotated[Rate, Field(gt=0)]
Time = Annotated[float, BeforeValidator(parse_time), Field(ge=0)]
Name = Annotated[str, Field(min_length=1)]

DEFAULT_BIN_COUNT = 1024


class Settings(BaseModel):
    """A section of a file, in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True)


def of_kind(default: str) -> BeforeValidator:
    """Lets a section be written as just its `kind`, or without it."""

    def complete(section: Any) -> Any:
        if isinstance(section, str):
            return {"kind": section}
        return {"kind": default} | section if isinstance(section, dict) else section

    return BeforeValidator(complete)


class PlannedRouting(Settings):
    """Route as a plan for the scenario's demands says."""

    kind: Literal["plan"] = "plan"
    method: Method = Method.OPTIMAL


class Splitter(Settings):
    """How a switch divides a group's traffic among its next hops."""

    kind: Literal["auto", "bins", "direct", "single"] = "auto"
    bins: int = Field(default=DEFAULT_BIN_COUNT, ge=2, lt=65536)


class PolicySettings(Settings):
    """The `policy` section."""

    routing: Annotated[PlannedRouting, of_kind("plan")] = PlannedRouting()
    splitter: Annotated[Splitter, of_kind("auto")] = Splitter()


class Endpoint(Settings):
    """Where a switch serves P4Runtime."""

    address: Annotated[str, Field(pattern=r"^\S+:\d{1,5}$")]
    device_id: int = Field(default=0, ge=0, lt=2**64)
