"""Timers for the echoes with which each switch tests its own links, in the manner of BFD."""

import math

from splitway.controller.core.fabric import Fabric
from splitway.model.forwarding import Watch
from splitway.model.settings.supervision import ProtectionSettings

_MOST_MISSES = 2**16 - 1


def watch_links(fabric: Fabric, settings: ProtectionSettings, frame_bytes: int) -> None:
    """Watch each cable that joins two switches both ways.

    A sound link is silent for about an interval, plus a round trip behind a full frame each way,
    however long its queues are. The misses allow one interval for that trip, and more if needed.
    """
    site = fabric.site
    links = site.network.links
    pause = fabric.longest_pause if settings.pause is None else settings.pause
    frame_megabits = frame_bytes * 8e-6
    for index, other in site.opposite.items():
        both = links[index], links[other]
        round_trip = sum(link.delay + frame_megabits / link.capacity for link in both)
        limit = min(settings.misses - 1 + math.ceil(round_trip / settings.interval), _MOST_MISSES)
        port, _ = site.wiring.link_ports[index]
        config = fabric.configs[links[index].src]
        config.watches[port] = Watch(limit, settings.hold, pause)
        config.echo_interval = settings.interval
