"""How links are watched."""

from pydantic import Field

from splitway.model.settings.base import Interval, Settings, Time


class ProbeSettings(Settings):
    """A link is dead after `misses` probes, and back once it has answered for `hold`.

    Each further failure doubles that time, up to `longest_hold`.
    """

    interval: Interval | None = None
    misses: int = Field(default=5, ge=3)
    hold: Time = 0.5
    longest_hold: Time = 60.0
