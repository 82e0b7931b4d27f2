"""How WCMP groups split their traffic, and the balancers that correct them."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from splitway.model.choices import AddressField, NameChecks
from splitway.model.settings.base import Fraction, Interval, Name, Number, Positive, Settings, Time


class Splitter(Settings):
    """How a switch divides a group's traffic among its next hops.

    Unless `bins` is given, a group has as many as keep its shares within `accuracy` points.
    `traffic` names a file to which masks are fitted. `cache` is how many of the newest flows
    Fast Switching keeps.
    """

    kind: Literal[
        "auto", "bins", "direct", "single", "round_robin", "fast_switching", "flowlet", "masks"
    ] = "auto"
    bins: Annotated[int, Field(ge=2, lt=65536)] | None = None
    accuracy: Annotated[Positive, Field(le=50)] = 0.1
    field: AddressField = AddressField.DST
    rules: int = Field(default=16, ge=1, le=256)
    traffic: Name | None = None
    hash: Literal["mixed", "modulo"] = "mixed"
    cache: Annotated[int, Field(ge=1, le=65536)] | None = None

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if self.traffic and self.kind != "masks":
            raise ValueError("only masks can be fitted to traffic")
        if self.cache and self.kind != "fast_switching":
            raise ValueError("only fast_switching has a cache")
        if self.hash == "modulo" and self.kind not in ("auto", "bins", "direct"):
            raise ValueError(f"{self.kind} uses no hash")
        return self


class BinBalancerSettings(Settings):
    """What every balancer of hash bins has. A path has room while it is less than `gamma` full."""

    kind: str
    unit: Literal["packets", "bytes"] = "bytes"
    interval: Interval = 0.08
    gamma: Positive = 0.8


class ThrSettings(BinBalancerSettings):
    """THR, with the paper's symbols. `beta` is in packets a second.

    With several `reads` of the counters in a round, a bin's idle time is measured, not estimated.
    """

    kind: Literal["thr"] = "thr"
    alpha: Annotated[Positive, Field(le=1)] = 0.5
    beta: Number = 100
    reads: int = Field(default=1, ge=1, le=80)


class BalancedSettings(BinBalancerSettings):
    """The balancer that repays errors. A move must gain `least_gain` of the squared error."""

    kind: Literal["balanced"] = "balanced"
    most_moves: int = Field(default=32, ge=1)
    least_gain: Annotated[Number, Field(lt=1)] = 0.002


def _known_balancer(name: str, info: ValidationInfo) -> str:
    if isinstance(info.context, NameChecks):
        info.context.require_balancer(name)
    return name


class PluginBalancerSettings(BinBalancerSettings):
    """A balancer that was registered under the name `kind`."""

    kind: Annotated[str, AfterValidator(_known_balancer)]


class MaskTuningSettings(Settings):
    """Retunes masks once a share is more than `tolerance` points off."""

    kind: Literal["masks"] = "masks"
    interval: Interval = 1.0
    tolerance: Positive = 0.5
    max_rules: int = Field(default=48, ge=2, le=256)


class ReleaseSettings(Settings):
    """When pinned flows are made to follow the split, although that can reorder their packets.

    A link that has been overloaded for `after` is relieved down to the utilisation `target`, by at
    most `step` of its capacity at a time. Under `balanced`, so is a hop that pins have kept
    `tolerance` points above its share for twice as long.
    """

    after: Time = 0.5
    target: Annotated[Fraction, Field(gt=0, le=0.95)] = 0.9
    step: Annotated[Fraction, Field(gt=0)] = 0.25
    tolerance: Positive = 2.0
