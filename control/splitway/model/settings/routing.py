"""The kinds of `policy.routing`."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from splitway.model.choices import Method, NameChecks, PlacementMethod, Survive
from splitway.model.settings.base import ON_OR_OFF, Interval, Name, Number, Positive, Rate, Settings


class ReplanningSettings(Settings):
    """Measure the demands, and move to new splits if the best are `threshold` better.

    A network whose busiest link is below `floor` is left alone.
    """

    interval: Interval = 2.0
    threshold: Number = 0.05
    floor: Number = 0.05

    def is_worth_moving(self, present: float, best: float) -> bool:
        """Whether to leave splits with the `present` MLU for those with the `best`."""
        return present >= self.floor and best * (1 + self.threshold) < present


class ResplitSettings(ReplanningSettings):
    """Re-planning for the SDN nodes of a hybrid plan, which wait for a second measurement."""

    interval: Interval = 1.0


def _method_or_planner(name: str, info: ValidationInfo) -> Method | str:
    if name in list(Method):
        return Method(name)
    if isinstance(info.context, NameChecks):
        info.context.require_planner(name)
    return name


class PlanSettings(Settings):
    """Route as a plan for the scenario's demands says. `resplit` is for a hybrid plan."""

    kind: Literal["plan"] = "plan"
    method: Annotated[str, AfterValidator(_method_or_planner)] = Method.OPTIMAL
    sdn: str | tuple[Name, ...] | None = None
    iterations: int = Field(default=2000, ge=0)
    survive: Survive | None = None
    resplit: Annotated[ResplitSettings | None, ON_OR_OFF] = ResplitSettings()


class AdaptiveSettings(ReplanningSettings):
    """Plan for the measured demands, allowing for the last `history` measurements."""

    kind: Literal["adaptive"] = "adaptive"
    history: int = Field(default=24, ge=1, le=1000)


class CongestionSettings(Settings):
    """Route new flows around full links.

    The thresholds are utilisations. `metrics` are those of a link that is below `warning`, above
    it, and above `congested`.
    """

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
