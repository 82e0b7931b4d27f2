"""The `traffic` section."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from splitway.model.settings.base import Capacity, Interval, Number, Settings, Time
from splitway.units.quantities import parse_size

_FILE_NAME = re.compile(r"^(?![-+.]?\d)|\.[A-Za-z]+$")


def _size_or_file(given: Any) -> float | str | None:
    """What starts as a number is a size, unless it has a file's suffix."""
    if given is None or (isinstance(given, str) and _FILE_NAME.search(given)):
        return given
    size = parse_size(given)
    if size < 1:
        raise ValueError("should be at least a byte")
    return size


def _zero_if_off(given: Any) -> Any:
    return 0 if str(given).lower() in ("off", "false") else given


class TrafficSettings(Settings):
    """The `traffic` section: how the simulator turns the demands into flows.

    With `long_flows`, that many flows carry all the demands and never end, in the lab too.
    `flow_size` is a mean, or the name of a file with the distribution, whose bare sizes are in
    `flow_size_unit`. `replay` is the time for each matrix of a series, or 0 to send their mean.
    No flow starts after the `duration`, and `drain` is the most to wait then for flows to end.
    """

    kind: Literal["udp", "tcp"] = "udp"
    duration: Interval = 10.0
    warmup: Time = 1.0
    drain: Time = 60.0
    flow_size: Annotated[float | str | None, BeforeValidator(_size_or_file)] = None
    flow_size_unit: Literal["bytes", "B", "kB", "MB", "GB", "packets"] | None = None
    shape: Annotated[Number, Field(gt=1)] = 1.5
    flow_rate: Capacity = 1.0
    segment: int = Field(default=1460, ge=64, le=65000)
    window: int = Field(default=64, ge=1)
    queue: int = Field(default=256, ge=1, lt=2**19)
    access_delay: Time = 0.0
    shift_every: Interval | None = None
    replay: Annotated[Time, BeforeValidator(_zero_if_off)] | None = None
    long_flows: Annotated[int, Field(ge=1, le=1_000_000)] | None = None

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if self.warmup >= self.duration:
            raise ValueError("the warmup should be shorter than the duration")
        if self.flow_size_unit and not isinstance(self.flow_size, str):
            raise ValueError("flow_size_unit is for a file of sizes, and flow_size names none")
        if self.replay and self.shift_every:
            raise ValueError("give either replay or shift_every")
        if self.replay and self.replay < 0.001:
            raise ValueError("replay should be at least 1 ms, or off")
        return self
