"""Lets the prompt take the nodes' own names, as status and the log give them."""

import re
import shlex
from collections.abc import Container

from splitway.errors import SplitwayError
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


def bridge_name(switch: str, port: int) -> str:
    """The Mininet node of the LAN on a switch's port."""
    return f"{switch}_lan{port}"


def in_mininets_names(line: str, site: Site, known: Container[str]) -> str:
    """Rewrite a command so that it names nodes as Mininet does.

    `known` words keep their meaning. A node stands for its host, or else for its switch.
    """
    words = line.split(maxsplit=1)
    if len(words) < 2:
        return line
    first, rest = words
    if first in _ABOUT_SWITCHES:
        try:
            return " ".join((first, *_switch_arguments(rest, site)))
        except ValueError:  # from an open quote, which Mininet will refuse
            pass
    stand_ins = _stand_ins(site, known)
    if first in _ABOUT_HOSTS:
        return " ".join((first, *(stand_ins.get(word, word) for word in rest.split())))
    program, _, arguments = rest.partition(" ")
    if program == "vtysh":
        first = _frr_node(first, site, known)
    if program in _TAKE_ADDRESSES:
        if site.wiring.has_linux_hosts:
            _refuse_switches(arguments.split(), site, known)
        addresses = _addresses(site, known)
        arguments = re.sub(r"\S+", lambda word: addresses.get(word[0], word[0]), arguments)
        rest = f"{program} {arguments}"
    return f"{stand_ins.get(first, first)} {rest}"


def _switch_arguments(arguments: str, site: Site) -> list[str]:
    """Those of `link` or `switch`: names, of which a node's means its switch, and then a state."""
    switches = switch_names(site.network)
    taken = {*switches.values(), *(host.name for host in site.wiring.hosts)}
    *names, state = shlex.split(arguments)
    return [*(name if name in taken else switches.get(name, name) for name in names), state]


def _stand_ins(site: Site, known: Container[str]) -> dict[str, str]:
    """For each node, its first host, or else its switch."""
    first_hosts = {node: hosts[0].name for node, hosts in site.wiring.hosts_at.items()}
    stand_ins = switch_names(site.network) | first_hosts
    return {node: name for node, name in stand_ins.items() if node not in known}


def _frr_node(name: str, site: Site, known: Container[str]) -> str:
    """Where a node's vtysh must run.

    A P4 switch is in the machine's own namespace, where vtysh would reach the machine's FRR.
    """
    router = name if name in known else switch_names(site.network).get(name, name)
    return daemon_name(router) if daemon_name(router) in known else router


def _refuse_switches(words: list[str], site: Site, known: Container[str]) -> None:
    """Under a user's program a switch has no address. Mininet would put in that of loopback."""
    names = switch_names(site.network)
    for word in words:
        stands_for_host = word in site.wiring.hosts_at and word not in known
        if word in names.values() or (word in names and word not in known and not stands_for_host):
            raise SplitwayError(f"{word} has no address, as it runs a program of your own")


def _addresses(site: Site, known: Container[str]) -> dict[str, str]:
    """The address that each switch's name, and each node's, stands for."""
    of_switches = switch_addresses(site)
    of_hosts = {node: hosts[0].address.ip for node, hosts in site.wiring.hosts_at.items()}
    names = switch_names(site.network)
    addresses = {names[node]: str(address) for node, address in of_switches.items()}
    for node, address in (of_switches | of_hosts).items():
        if node not in known:
            addresses[node] = str(address)
    return addresses
