"""The links that the switches watch by themselves."""

import math
from collections.abc import Mapping

from splitway.model.forwarding import SwitchConfig, Watch
from splitway.model.settings.supervision import ProtectionSettings
from splitway.model.site import Site

_MOST_MISSES = 2**16 - 1


def watch_links(
    site: Site, configs: Mapping[str, SwitchConfig], settings: ProtectionSettings, frame_bytes: int
) -> None:
    """Watch each cable that joins two switches both ways.

    A sound link is silent for about an interval, plus a round trip behind a full frame each way,
    however long its queues are. The misses allow one interval for that trip, and more if needed.
    """
    links = site.network.links
    for index, other in site.opposite.items():
        both = links[index], links[other]
        silence = sum(link.delay + frame_bytes * 8e-6 / link.capacity for link in both)
        limit = min(settings.misses - 1 + math.ceil(silence / settings.interval), _MOST_MISSES)
        config = configs[links[index].src]
        config.watches[site.wiring.link_ports[index][0]] = Watch(limit, settings.hold)
        config.echo_interval = settings.interval
