"""How the neighbours on connected subnets are resolved, and for how long they are believed."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from splitway.model.settings.base import Interval, Settings


class ArpSettings(Settings):
    """The timers of ARP, and each port's limits.

    An address is asked for `attempts` times, `retry` apart. A host in use is asked again once it
    has been silent for `refresh`, and one that has been neither used nor heard for `max_age` is
    forgotten. A route's next hop is asked at each `next_hop_interval`. A port has at most `limit`
    resolved hosts. In a second, it sends the controller at most `rate` packets for unknown
    addresses, and as much ARP from unknown ones.
    """

    attempts: int = Field(default=3, ge=2, le=100)
    retry: Annotated[Interval, Field(ge=0.05, le=60)] = 1.0
    refresh: Annotated[Interval, Field(ge=1)] = 30.0
    max_age: Interval = 300.0
    next_hop_interval: Annotated[Interval, Field(ge=0.05)] = 0.25
    limit: int = Field(default=1024, ge=4)
    rate: int = Field(default=200, ge=4, le=100_000)

    @model_validator(mode="after")
    def _check_ages(self) -> Self:
        if self.max_age < self.refresh:
            raise ValueError("max_age should be at least refresh")
        return self
