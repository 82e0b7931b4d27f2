"""The lab's names for switches, beside the nodes' own in what the controller says."""

from splitway.model.site import Site
from splitway.model.wiring import switch_names

_ABOUT_A_SWITCH = ("switch", "flows of", "ports of", "ospfd of", "tables of")


def lab_names(site: Site) -> dict[str, str]:
    """For each subject of the log, its switches as Mininet knows them, if that differs."""
    names = switch_names(site.network)
    found = {f"{kind} {n}": names[n] for n in names for kind in _ABOUT_A_SWITCH if names[n] != n}
    for index, link in enumerate(site.network.links if found else ()):
        for start in ("", "loss on the "):
            found[start + site.link_name(index)] = f"{names[link.src]} to {names[link.dst]}"
    return found
