"""Classes of traffic that have a treatment of their own."""

from ipaddress import IPv4Network
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from splitway.model.forwarding import ANYWHERE
from splitway.model.mask_tuple import MaskTuple
from splitway.model.settings.base import Fraction, Name, Number, Settings

_Bit = Annotated[int, Field(ge=1, le=32)]


class TupleSettings(Settings):
    """A mask tuple of Tuncer et al., with the number `r` of its testing bits, or their `bits`."""

    L: _Bit
    VL: _Bit
    VH: _Bit
    r: _Bit | None = None
    bits: frozenset[_Bit] = frozenset()

    @model_validator(mode="after")
    def _check_bits(self) -> Self:
        if bool(self.r) == bool(self.bits):
            raise ValueError("give either r or bits")
        self._require_valid_tuple()
        return self

    def _require_valid_tuple(self) -> None:
        self.as_tuple()  # a MaskTuple checks itself, and raises ValueError

    def as_tuple(self) -> MaskTuple:
        """The tuple that these settings describe."""
        if self.r:
            return MaskTuple.of_range(self.L, self.VL, self.VH, self.r)
        return MaskTuple(self.L, self.VL, self.VH, sum(1 << (bit - 1) for bit in self.bits))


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
    """The first and the last port of `80`, or of `1024-2047`."""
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
    """A class of traffic, and its `action` at the edges in `at`, its `path` or its `planes`.

    `fraction` is the part of the demand between a path's ends that a plan expects to match.
    """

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
    fraction: Fraction | None = None

    @model_validator(mode="after")
    def _check_effect(self) -> Self:
        effects = [effect for effect in (self.action, self.path, self.planes) if effect]
        if len(effects) != 1 or (self.at and self.paths):
            raise ValueError("give one of action, perhaps with at; path; and planes")
        if len({(path[0], path[-1]) for path in self.paths}) > 1:
            raise ValueError("all planes should start at one node and end at one node")
        repeats_a_path = len(set(self.paths)) < len(self.paths)
        has_no_share = self.planes and not any(plane.share for plane in self.planes)
        if repeats_a_path or has_no_share:
            raise ValueError("each plane needs a path of its own, and some plane a share")
        if self.fraction is not None and not self.paths:
            raise ValueError("a fraction goes with a path or with planes")
        has_tuple = [plane.tuple is not None for plane in self.planes]
        if any(has_tuple) and (has_tuple[-1] or not all(has_tuple[:-1])):
            raise ValueError("give every plane a tuple but the last, which takes the rest")
        return self

    def applies_at(self, edge: str) -> bool:
        """Whether traffic that enters at an edge meets the rule."""
        if self.paths:
            return edge == self.paths[0][0]
        return not self.at or edge in self.at

    @property
    def paths(self) -> list[tuple[str, ...]]:
        """Every path that the rule names."""
        return [self.path] if self.path else [plane.path for plane in self.planes]
