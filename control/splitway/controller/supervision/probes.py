"""The LLDP probes that the controller sends over its links, and how often."""

import secrets

from splitway.model.network import Network
from splitway.model.settings.supervision import ProbeSettings
from splitway.model.site import Site
from splitway.model.wiring import port_mac
from splitway.pipeline.lldp import lldp_frame

SHORTEST_INTERVAL = 0.1
_MOST_PROBES_A_SECOND = 500


def probe_interval(network: Network, settings: ProbeSettings) -> float:
    """The seconds between a link's probes."""
    return settings.interval or max(SHORTEST_INTERVAL, len(network.links) / _MOST_PROBES_A_SECOND)


def new_probe(site: Site, index: int) -> bytes:
    """A probe for a link. It has a secret of its own, so that nobody else can make it."""
    link = site.network.links[index]
    out, into = site.wiring.link_ports[index]
    near = site.network.switch_numbers[link.src]
    far = site.network.switch_numbers[link.dst]
    return lldp_frame(port_mac(near, out), port_mac(far, into), link.src, out, secrets.token_hex(8))
