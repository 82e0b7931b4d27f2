"""Notes the prefixes of a scenario that switches refuse to forward."""

from dataclasses import replace

from splitway.model.martians import MARTIANS
from splitway.model.prefixes import PrefixRanges
from splitway.model.site import Site


def with_martians_noted(site: Site) -> Site:
    """Add a note for each host that has a prefix in which no address is forwarded."""
    martians = PrefixRanges(MARTIANS)
    notes = [
        f"{host.name} has {prefix}, but switches forward nothing from or to {martian}"
        for host in site.wiring.hosts
        for prefix in host.prefixes
        if martians.hold(int(prefix.network_address), prefix.prefixlen)
        for martian in MARTIANS
        if prefix.subnet_of(martian)
    ]
    return replace(site, assumptions=(*site.assumptions, *notes))
