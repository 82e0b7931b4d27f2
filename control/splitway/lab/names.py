"""Lets the prompt take the nodes' own names, as status and the log give them."""

import contextlib
import re
import shlex
from collections.abc import Container

from splitway.model.addressing import switch_addresses
from splitway.model.site import Site
from splitway.model.wiring import switch_names

_ABOUT_SWITCHES = ("link", "switch")
_ABOUT_HOSTS = ("iperf", "iperfudp", "xterm", "gterm")
# Elsewhere a node's name may be an ordinary word, as `a` is in `ip a`.
_TAKE_ADDRESSES = ("ping", "traceroute", "tracepath", "mtr", "iperf", "iperf3")


def daemon_name(switch: str) -> str:
    """The Mininet node of the OSPF daemon beside a switch."""
    return f"{switch}_ospf"


def in_mininets_names(line: str, site: Site, known: Container[str]) -> str:
    """`known` words keep their meaning. A node stands for its host, or else for its switch."""
    switches = switch_names(site.network)
    hosts_at = site.wiring.hosts_at
    words = line.split(maxsplit=1)
    if len(words) < 2:
        return line
    first, rest = words
    if first in _ABOUT_SWITCHES:
        with contextlib.suppress(ValueError):  # from an open quote, which Mininet will refuse
            *names, state = shlex.split(rest)
            taken = {*switches.values(), *(host.name for host in site.wiring.hosts)}
            nodes = (name if name in taken else switches.get(name, name) for name in names)
            return " ".join((first, *nodes, state))
    meant = switches | {node: hosts[0].name for node, hosts in hosts_at.items()}
    meant = {node: name for node, name in meant.items() if node not in known}
    if first in _ABOUT_HOSTS:
        return " ".join((first, *(meant.get(word, word) for word in rest.split())))
    program, _, arguments = rest.partition(" ")
    if program == "vtysh":
        # A P4 switch is in the machine's own namespace, where vtysh would reach the machine's FRR.
        router = first if first in known else switches.get(first, first)
        first = daemon_name(router) if daemon_name(router) in known else router
    first = meant.get(first, first)
    if program in _TAKE_ADDRESSES:
        own = switch_addresses(site)
        addresses = own | {node: hosts[0].address.ip for node, hosts in hosts_at.items()}
        addresses = {name: own[node] for node, name in switches.items()} | {
            node: address for node, address in addresses.items() if node not in known
        }
        rest = f"{program} " + re.sub(r"\S+", lambda w: str(addresses.get(w[0], w[0])), arguments)
    return f"{first} {rest}"
