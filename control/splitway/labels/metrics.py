"""Link metrics that rise with utilisation."""

from enum import IntEnum

from splitway.model.settings import CongestionSettings


class Level(IntEnum):
    """How full a link is. It indexes the settings' `metrics`."""

    NORM = 0
    WARN = 1
    CONG = 2


def next_level(current: Level, utilisation: float, settings: CongestionSettings) -> Level:
    """A level is entered above its threshold, and left at `hysteresis` below that."""
    for level, threshold in ((Level.CONG, settings.congested), (Level.WARN, settings.warning)):
        if utilisation > threshold - (settings.hysteresis if current >= level else 0):
            return level
    return Level.NORM
