"""The `traffic` section."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from splitway.model.settings.base import (
    Capacity,
    Fraction,
    Interval,
    Name,
    Number,
    Settings,
    Time,
    of_kind,
)
from splitway.model.settings.tcp import TcpSettings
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


def _kind_if_word(given: Any) -> Any:
    return {"kind": given} if isinstance(given, str) else given


def _zero_if_off(given: Any) -> Any:
    return 0 if str(given).lower() in ("off", "false") else given


class PatternSettings(Settings):
    """Which hosts send to which, when the traffic is given as a `load`.

    In an incast, `senders` hosts start a flow to one receiver at the same moment.
    """

    kind: Literal["all_to_all", "permutation", "cross_rack", "incast"] = "all_to_all"
    senders: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _check_senders(self) -> Self:
        if self.senders and self.kind != "incast":
            raise ValueError("only an incast has a number of senders")
        return self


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
    tcp: Annotated[TcpSettings, of_kind("cubic")] | None = None
    ecn_threshold: Annotated[int, Field(ge=0, lt=2**19)] | None = None
    load: Annotated[Fraction, Field(ge=1e-6)] | None = None
    pattern: Annotated[PatternSettings, of_kind("all_to_all")] = PatternSettings()
    flows: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _imply_kind(cls, given: Any) -> Any:
        given = _kind_if_word(given)
        if isinstance(given, dict) and given.get("tcp") is not None:
            return {"kind": "tcp"} | given
        return given

    @model_validator(mode="after")
    def _default_warmup(self) -> Self:
        """A run that is too short for the usual warm-up has none, nor has a load or a trace."""
        has_none = self.duration <= self.warmup or self.load or self.flows
        if has_none and "warmup" not in self.model_fields_set:
            object.__setattr__(self, "warmup", 0.0)
        return self

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if self.tcp and self.kind != "tcp":
            raise ValueError(f"tcp is given, but the kind is {self.kind}")
        if self.warmup >= self.duration:
            raise ValueError("the warmup should be shorter than the duration")
        if self.flow_size_unit and not isinstance(self.flow_size, str):
            raise ValueError("flow_size_unit is for a file of sizes, and flow_size names none")
        if self.replay and self.shift_every:
            raise ValueError("give either replay or shift_every")
        if self.replay and self.replay < 0.001:
            raise ValueError("replay should be at least 1 ms, or off")
        return self
