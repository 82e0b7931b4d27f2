"""How groups split, and the balancers that correct them."""

from typing import Annotated, Literal

from pydantic import Field

from splitway.model.choices import AddressField
from splitway.model.settings.base import Interval, Number, Positive, Settings

DEFAULT_BIN_COUNT = 1024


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
