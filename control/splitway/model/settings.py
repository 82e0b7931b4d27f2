"""What a scenario can ask of the controller. Settings are checked once, and then frozen."""

from ipaddress import IPv4Network
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from splitway.model.choices import AddressField, Method, PlacementMethod
from splitway.model.forwarding import ANYWHERE, FIRST_LABEL, LAST_LABEL
from splitway.model.mask_tuple import MaskTuple
from splitway.model.units import parse_number, parse_rate, parse_size, parse_time

Coordinate = Annotated[float, BeforeValidator(parse_number)]
Number = Annotated[Coordinate, Field(ge=0)]
Rate = Annotated[float, BeforeValidator(parse_rate), Field(ge=0)]
Capacity = Annotated[Rate, Field(gt=0)]
Time = Annotated[float, BeforeValidator(parse_time), Field(ge=0)]
Interval = Annotated[Time, Field(ge=0.001)]
Positive = Annotated[Number, Field(gt=0)]
Name = Annotated[str, Field(min_length=1)]

DEFAULT_BIN_COUNT = 1024
DEFAULT_PIN_IDLE = 1.0
FLOWLET_GAP = 0.05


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


class PlanSettings(Settings):
    """Route as a plan for the scenario's demands says."""

    kind: Literal["plan"] = "plan"
    method: Method = Method.OPTIMAL
    sdn: str | tuple[Name, ...] | None = None
    iterations: int = Field(default=2000, ge=0)


class AdaptiveSettings(Settings):
    """Measure the demands, and move to a new plan that is `threshold` better than the present one.

    A network whose busiest link is below `floor` is left alone.
    """

    kind: Literal["adaptive"] = "adaptive"
    interval: Interval = 2.0
    threshold: Number = 0.05
    floor: Number = 0.05


class CongestionSettings(Settings):
    """Route new flows around full links. The thresholds are utilisations."""

    kind: Literal["congestion"] = "congestion"
    warning: Number = 0.4
    congested: Number = 0.9
    hysteresis: Number = 0
    metrics: tuple[Positive, Positive, Positive] = (1, 1000, 65535)
    interval: Interval = 1.0
    trees_per_egress: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.hysteresis <= self.warning < self.congested:
            raise ValueError("expected hysteresis <= warning < congested")
        return self


class ReactiveSettings(Settings):
    """Route each flow by an exact entry on every switch of one shortest path."""

    kind: Literal["reactive"] = "reactive"


_Count = Annotated[int, Field(ge=0, le=10**9)]


class PlacementLimits(Settings):
    """What a placement must keep to. A key that ends in `_at` has exceptions for single switches.

    `memory` is the rules that a switch holds beside its default one. `stretch` bounds the switches
    on a flow's path, as a multiple of those on its shortest path to any of its egresses.
    """

    controller: Name
    memory: _Count
    memory_at: dict[Name, _Count] = Field(default_factory=dict)
    egress_capacity: Rate | None = None
    egress_capacity_at: dict[Name, Rate] = Field(default_factory=dict)
    controller_capacity: Rate | None = None
    link_capacities: bool = False
    stretch: Annotated[Number, Field(ge=1, le=1000)] | None = None


class PlacementSettings(PlacementLimits):
    """Place rules for the most valuable `flows`, and again when measured rates gain `threshold`."""

    kind: Literal["placement"] = "placement"
    flows: Name
    method: PlacementMethod = PlacementMethod.GREEDY
    unmatched: Literal["deliver", "drop"] = "deliver"
    interval: Interval = 5.0
    threshold: Number = 0.02


class Splitter(Settings):
    """How a switch divides a group's traffic among its next hops."""

    kind: Literal[
        "auto", "bins", "direct", "single", "round_robin", "fast_switching", "flowlet", "masks"
    ] = "auto"
    bins: int = Field(default=DEFAULT_BIN_COUNT, ge=2, lt=65536)
    field: AddressField = AddressField.DST
    rules: int = Field(default=16, ge=1, le=256)


class _BalancerSettings(Settings):
    unit: Literal["packets", "bytes"] = "bytes"
    interval: Interval = 0.08
    gamma: Positive = 0.8


class ThrSettings(_BalancerSettings):
    """THR, with the paper's symbols. `beta` is in packets a second."""

    kind: Literal["thr"] = "thr"
    alpha: Annotated[Positive, Field(le=1)] = 0.5
    beta: Number = 100


class BalancedSettings(_BalancerSettings):
    """The balancer that repays errors. A move must gain `least_gain` of the squared error."""

    kind: Literal["balanced"] = "balanced"
    most_moves: int = Field(default=32, ge=1)
    least_gain: Annotated[Number, Field(lt=1)] = 0.002


class MaskTuningSettings(Settings):
    """Retunes masks once a share is more than `tolerance` points off."""

    kind: Literal["masks"] = "masks"
    interval: Interval = 1.0
    tolerance: Positive = 0.5
    max_rules: int = Field(default=48, ge=2, le=256)


_Bit = Annotated[int, Field(ge=1, le=32)]


class TupleSettings(Settings):
    """A tuple of Tuncer et al., with either the number of its testing bits or their positions."""

    L: _Bit
    VL: _Bit
    VH: _Bit
    r: _Bit | None = None
    bits: frozenset[_Bit] = frozenset()

    @model_validator(mode="after")
    def _check_bits(self) -> Self:
        if bool(self.r) == bool(self.bits):
            raise ValueError("give either r or bits")
        self.as_tuple()
        return self

    def as_tuple(self) -> MaskTuple:
        """The tuple itself."""
        if self.r:
            return MaskTuple.of_range(self.L, self.VL, self.VH, self.r)
        return MaskTuple(self.L, self.VL, self.VH, sum(1 << bit - 1 for bit in self.bits))


def _simple_path(nodes: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(nodes)) < max(len(nodes), 2):
        raise ValueError("a path needs two or more nodes, each once")
    return nodes


_Path = Annotated[tuple[Name, ...], AfterValidator(_simple_path)]


class PlaneSettings(Settings):
    """One of the paths that a class of traffic is split over."""

    path: _Path
    share: Number = 1
    tuple: TupleSettings | None = None


def _port_range(text: Any) -> Any:
    """`80`, or `1024-2047`."""
    if not isinstance(text, str | int):
        return text
    low, _, high = str(text).partition("-")
    if low.strip().isdecimal() and high.strip().isdecimal() and int(low) > int(high):
        raise ValueError(f"the range {text} is empty")
    return low, high or low


def _protocol_number(name: Any) -> Any:
    return {"icmp": 1, "tcp": 6, "udp": 17}.get(str(name).lower(), name)


Protocol = Annotated[int, BeforeValidator(_protocol_number), Field(ge=0, lt=256)]
Dscp = Annotated[int, Field(ge=0, lt=64)]
Port = Annotated[int, Field(ge=0, lt=65536)]
_Ports = Annotated[tuple[Port, Port], BeforeValidator(_port_range)]


class RuleSettings(Settings):
    """A class of traffic, and its `action` at the edges in `at`, its `path` or its `planes`."""

    dst: IPv4Network = ANYWHERE
    src: IPv4Network = ANYWHERE
    protocol: Protocol | None = None
    dscp: Dscp | None = None
    src_port: _Ports | None = None
    dst_port: _Ports | None = None
    action: Literal["drop", "controller"] | None = None
    at: tuple[Name, ...] = ()
    path: _Path = ()
    planes: tuple[PlaneSettings, ...] = Field(default=(), max_length=16)

    @model_validator(mode="after")
    def _check_effect(self) -> Self:
        if sum(map(bool, (self.action, self.path, self.planes))) != 1 or (self.at and self.paths):
            raise ValueError("give one of action, perhaps with at; path; and planes")
        if len({(path[0], path[-1]) for path in self.paths}) > 1:
            raise ValueError("all planes should start at one node and end at one node")
        if len(set(self.paths)) < len(self.paths) or (
            self.planes and not any(p.share for p in self.planes)
        ):
            raise ValueError("each plane needs a path of its own, and some plane a share")
        has_tuple = [plane.tuple is not None for plane in self.planes]
        if any(has_tuple) and (has_tuple[-1] or not all(has_tuple[:-1])):
            raise ValueError("give every plane a tuple but the last, which takes the rest")
        return self

    @property
    def paths(self) -> list[tuple[str, ...]]:
        """Every path that the rule names."""
        return [self.path] if self.path else [plane.path for plane in self.planes]


class ProbeSettings(Settings):
    """A link is dead after `misses` probes, and back once it has answered for `hold`.

    Each further failure doubles that time, up to `longest_hold`.
    """

    interval: Interval | None = None
    misses: int = Field(default=5, ge=3)
    hold: Time = 0.5
    longest_hold: Time = 60.0


def _pin_time(text: Any) -> Any:
    return {"off": 0, "on": DEFAULT_PIN_IDLE}.get(str(text).lower(), text)


class PolicySettings(Settings):
    """The `policy` section."""

    routing: Annotated[
        PlanSettings | AdaptiveSettings | CongestionSettings | ReactiveSettings | PlacementSettings,
        Field(discriminator="kind"),
        of_kind("plan"),
    ] = PlanSettings()
    splitter: Annotated[Splitter, of_kind("auto")] = Splitter()
    balancer: (
        Annotated[
            ThrSettings | BalancedSettings | MaskTuningSettings,
            Field(discriminator="kind"),
            of_kind("balanced"),
        ]
        | None
    ) = None
    pinning: Annotated[Time, Field(le=3600), BeforeValidator(_pin_time)] | None = None
    labels: int = Field(default=4096, ge=1, le=LAST_LABEL - FIRST_LABEL + 1)
    rules: tuple[RuleSettings, ...] = ()
    miss: Literal["drop", "controller"] = "drop"
    punt_rate: int = Field(default=1000, ge=1, le=10**9)
    flow_idle: Interval = 1.0
    probes: ProbeSettings = ProbeSettings()

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if isinstance(self.routing, ReactiveSettings) and any(rule.paths for rule in self.rules):
            raise ValueError("reactive routing has no labels, so a rule cannot name a path")
        if isinstance(self.routing, PlacementSettings) and (self.rules or self.punts):
            raise ValueError("placement has the rules and the misses to itself")
        needed = ("masks",) if isinstance(self.balancer, MaskTuningSettings) else ("bins", "auto")
        if self.balancer and self.splitter.kind not in needed:
            raise ValueError(f"the balancer {self.balancer.kind} needs the splitter {needed[0]}")
        return self

    @property
    def pin_idle(self) -> float:
        """How long a pin outlasts its flow, or 0. Unless told, only what needs pins has them."""
        if self.pinning is not None:
            return self.pinning
        if self.splitter.kind == "flowlet" or isinstance(self.balancer, BalancedSettings):
            return FLOWLET_GAP
        if self.splitter.kind == "fast_switching" or self.routing.kind in (
            "adaptive",
            "congestion",
        ):
            return DEFAULT_PIN_IDLE
        return 0.0

    @property
    def punts(self) -> bool:
        """Whether a rule or a miss sends traffic to the controller."""
        return "controller" in (self.miss, *(rule.action for rule in self.rules))


class TrafficSettings(Settings):
    """The `traffic` section: how the simulator turns the demands into flows."""

    kind: Literal["udp", "tcp"] = "udp"
    duration: Interval = 10.0
    warmup: Time = 1.0
    flow_size: Annotated[float, BeforeValidator(parse_size), Field(ge=1)] | None = None
    shape: Annotated[Number, Field(gt=1)] = 1.5
    flow_rate: Capacity = 1.0
    segment: int = Field(default=1460, ge=64, le=65000)
    window: int = Field(default=64, ge=1)
    queue: int = Field(default=256, ge=1, lt=2**19)
    access_delay: Time = 0.0
    shift_every: Interval | None = None

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if self.warmup >= self.duration:
            raise ValueError("the warmup should be shorter than the duration")
        return self


class Endpoint(Settings):
    """Where a switch serves P4Runtime."""

    address: Annotated[str, Field(pattern=r"^\S+:\d{1,5}$")]
    device_id: int = Field(default=0, ge=0, lt=2**64)


class TlsSettings(Settings):
    """PEM files. With a `certificate` and its `key`, the switches can check the controller too."""

    ca: Name
    certificate: Name | None = None
    key: Name | None = None
    server_name: Name | None = None

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        if bool(self.certificate) != bool(self.key):
            raise ValueError("give both a certificate and its key, or neither")
        return self
