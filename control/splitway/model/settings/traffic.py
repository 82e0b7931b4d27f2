"""The `traffic` section."""

import math
import re
from ipaddress import IPv4Address
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from splitway.model.flow_sizes import Pareto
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
_TCP_FLOW_SIZE = 500_000  # the mean, in bytes, unless the scenario gives one
_DCTCP_THRESHOLD = 65  # packets: the DCTCP paper's for 10 Gbit/s
_HEADER_BYTES = {"tcp": 58, "udp": 46}  # with a label
_CHANGES_OF_DEMANDS = ("shift_every", "replay")
_KEYS_OF_DRAWN_FLOWS = ("load", "pattern", "flow_size", "shape", "long_flows")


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


def _none_if_fixed(given: Any) -> Any:
    return None if given == "fixed" else given


def _zero_if_off(given: Any) -> Any:
    return 0 if str(given).lower() in ("off", "false") else given


class PatternSettings(Settings):
    """Which hosts send to which, in place of demands.

    In an incast, `senders` hosts, or else all, start a flow to one receiver at the same moment.
    """

    kind: Literal["all_to_all", "permutation", "cross_rack", "incast"] = "all_to_all"
    senders: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _check_senders(self) -> Self:
        if self.senders and self.kind != "incast":
            raise ValueError("only an incast has a number of senders")
        return self

    @property
    def has_fixed_pairs(self) -> bool:
        """Whether each sender has only one receiver."""
        return self.kind in ("permutation", "incast")


class TrafficSettings(Settings):
    """The `traffic` section: how the simulator turns the demands into flows.

    With `long_flows`, that many flows carry all the demands and never end, in the lab too.
    In place of demands there may be a `load` of the hosts' links, a `pattern`, or traced `flows`.
    `flow_size` is a mean, or names a published distribution or a file with one, whose bare sizes
    are in `flow_size_unit`. Without a `shape`, all flows have the mean size.
    `replay` is the time for each matrix of a series, or 0 to send their mean.
    No flow starts after the `duration`, and `drain` is the most to wait then for flows to end.
    Under a program, flows go to the `virtual_addresses` of their receivers, if those have any.
    """

    kind: Literal["udp", "tcp"] = "udp"
    duration: Interval = 10.0
    warmup: Time = 1.0
    drain: Time = 60.0
    flow_size: Annotated[float | str | None, BeforeValidator(_size_or_file)] = None
    flow_size_unit: Literal["bytes", "B", "kB", "MB", "GB", "packets"] | None = None
    shape: Annotated[Annotated[Number, Field(gt=1)] | None, BeforeValidator(_none_if_fixed)] = 1.5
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
    udp_checksum: bool = True
    virtual_addresses: dict[IPv4Address, list[Name]] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _imply_kind(cls, given: Any) -> Any:
        given = _kind_if_word(given)
        if isinstance(given, dict) and given.get("tcp") is not None:
            return {"kind": "tcp"} | given
        return given

    @model_validator(mode="after")
    def _default_warmup(self) -> Self:
        """A run that is too short for the usual warm-up has none, nor has a pattern or trace."""
        has_none = self.duration <= self.warmup or self.replaces_demands
        if has_none and "warmup" not in self.model_fields_set:
            object.__setattr__(self, "warmup", 0.0)
        return self

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if self.tcp and self.kind != "tcp":
            raise ValueError(f"tcp is given, but the kind is {self.kind}")
        if self.ecn_threshold is not None and self.ecn_threshold >= self.queue:
            raise ValueError(f"ecn_threshold should be below the queue's {self.queue} packets")
        if self.warmup >= self.duration:
            raise ValueError("the warmup should be shorter than the duration")
        if self.flow_size_unit and not isinstance(self.flow_size, str):
            raise ValueError("flow_size_unit is for a file of sizes, and flow_size names none")
        if self.replay and self.shift_every:
            raise ValueError("give either replay or shift_every")
        if self.replay and self.replay < 0.001:
            raise ValueError("replay should be at least 1 ms, or off")
        return self

    @model_validator(mode="after")
    def _check_source_of_flows(self) -> Self:
        if not self.replaces_demands:
            return self
        clashes = _CHANGES_OF_DEMANDS + (_KEYS_OF_DRAWN_FLOWS if self.flows else ())
        for key in clashes:
            if key in self.model_fields_set and getattr(self, key):
                raise ValueError(f"{key} does not go with {'flows' if self.flows else 'a pattern'}")
        if not (self.flows or self.load or self.pattern.has_fixed_pairs):
            raise ValueError(f"the pattern {self.pattern.kind} needs a load, such as 60%")
        if self.long_flows and not (self.load and self.pattern.has_fixed_pairs):
            raise ValueError("long_flows needs demands, or a permutation or an incast at a load")
        return self

    @property
    def replaces_demands(self) -> bool:
        """Whether a load, a pattern or a trace says who sends to whom."""
        return bool(self.load or "pattern" in self.model_fields_set or self.flows)

    @property
    def marking_threshold(self) -> int | None:
        """The `ecn_threshold` in force. DCTCP has one by default, since it needs the marks."""
        if self.ecn_threshold is None and self.tcp and self.tcp.kind == "dctcp":
            return min(_DCTCP_THRESHOLD, self.queue // 2)
        return self.ecn_threshold

    @property
    def pareto_sizes(self) -> Pareto:
        """The flows' sizes, unless `flow_size` names some. An incast's are equal by default."""
        shape = self.shape or math.inf
        if self.pattern.kind == "incast" and "shape" not in self.model_fields_set:
            shape = math.inf
        if isinstance(self.flow_size, float):
            return Pareto(self.flow_size, shape)
        return Pareto(_TCP_FLOW_SIZE, shape) if self.kind == "tcp" else Pareto(self.segment)

    @property
    def payload_share(self) -> float:
        """The share of a full frame that is not headers."""
        return self.segment / (self.segment + _HEADER_BYTES[self.kind])
