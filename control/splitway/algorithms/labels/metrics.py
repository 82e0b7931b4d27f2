"""Link metrics that rise with utilisation."""

from enum import IntEnum

from splitway.model.settings.routing import CongestionSettings


class Level(IntEnum):
    """How full a link is. It indexes the settings' `metrics`."""

    NORM = 0
    WARN = 1
    CONG = 2


def next_level(current: Level, utilisation: float, settings: CongestionSettings) -> Level:
    """A link's level after a measurement.

    A level is entered above its threshold, and left more than `hysteresis` below that.
    """
    for level, threshold in ((Level.CONG, settings.congested), (Level.WARN, settings.warning)):
        stays = current >= level and utilisation >= threshold - settings.hysteresis
        if stays or utilisation > threshold:
            return level
    return Level.NORM
