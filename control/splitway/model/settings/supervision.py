"""How links are watched, and what the switches tell the hosts."""

from typing import Annotated

from pydantic import Field

from splitway.model.forwarding import ECHO_INTERVAL
from splitway.model.settings.base import Fraction, Interval, Number, Settings, Time


class ProbeSettings(Settings):
    """The controller's probes of the links, and its lease on the switches.

    A link is dead after `misses` probes, and back once it has answered for the hold-down time
    `hold`. Each further failure doubles that time, up to `longest_hold`. A link that loses more
    than `loss` of its packets, other than to its queue, is avoided. A standby replaces a primary
    that has not renewed its lease for `lease`.
    """

    interval: Annotated[Interval, Field(ge=0.001)] | None = None
    misses: int = Field(default=5, ge=3)
    hold: Time = 0.5
    longest_hold: Time = 60.0
    lease: Annotated[Time, Field(ge=1)] = 1.5
    loss: Annotated[Fraction, Field(ge=0.001)] = 0.01


class ProtectionSettings(Settings):
    """Fast reroute in the switches, which watch their links with echoes, much as BFD does.

    A switch sends echoes at each `interval`, and gives a link up after `misses` of them. A link
    that is slow or long is allowed more. If the neighbour is heard again within `pause`, its
    process was only paused, and traffic returns at once. Otherwise the switch raises an alarm, and
    the link is back once it has been sound for `hold`. The default `pause` depends on the switches,
    since simulated ones never pause.
    """

    interval: Annotated[Interval, Field(ge=0.001, le=10)] = ECHO_INTERVAL
    misses: int = Field(default=4, ge=4, le=1000)
    hold: Annotated[Time, Field(le=3600)] = 0.5
    pause: Annotated[Time, Field(le=3600)] | None = None


class IcmpSettings(Settings):
    """Each switch's limit on ICMP errors, and again on echo replies: a `rate` and a `burst`.

    The rate is in messages a second.
    """

    rate: Annotated[Number, Field(ge=1, le=1e6)] = 200
    burst: int = Field(default=50, ge=1, le=1000)
