"""An exercise for the P4 tutorials: the P4 source, the topology and each switch's entries."""

import json
import re
from collections.abc import Mapping
from ipaddress import IPv4Address

from splitway.errors import InputError
from splitway.model.forwarding import SwitchConfig, Verdict
from splitway.model.scenario import Scenario
from splitway.model.site import Site
from splitway.model.wiring import HOST_MTU, LABEL_BYTES, cables, mac_text, switch_names
from splitway.notes import Notes
from splitway.p4runtime.entries import CLONE_SESSIONS, DEFAULT_KEY, Action, Key, MatchValue
from splitway.pipeline import build, schema
from splitway.pipeline.compiled import pipeline_codec
from splitway.pipeline.entries import table_entries
from splitway.pipeline.profiles import profile_for

_FASTEST_SHAPEABLE = 1000.0  # Mbit/s, by Mininet's TCLink
_MAC_BITS = 48
_IPV4_BITS = 32


def exercise_files(
    scenario: Scenario, configs: Mapping[str, SwitchConfig], notes: Notes
) -> dict[str, str]:
    """The files of a folder for the tutorials' `exercises/`, by their names in it."""
    site = scenario.site
    sources = build.ROOT / "p4src"
    _require_static(scenario, configs, notes)
    _check_links(site, notes)
    names = _switch_names(site)
    if max(site.network.switch_numbers.values()) > len(names):
        notes.add("the tutorials count gRPC ports and device ids with no gaps, unlike the numbers")
    files = {
        path.relative_to(sources).as_posix(): path.read_text("utf-8")
        for path in sources.rglob("*.p4")
    }
    profile = profile_for(scenario)
    files["Makefile"] = _makefile(profile)
    files["topology.json"] = json.dumps(_topology(site, names), indent=2) + "\n"
    for node, config in configs.items():
        files[f"{names[node]}-runtime.json"] = _runtime(config, profile)
    return files


def _makefile(profile: str) -> str:
    lines = ["BMV2_SWITCH_EXE = simple_switch_grpc"]
    options = build.compiler_options(profile)
    if options:
        lines.append(f"P4C_ARGS += {' '.join(options)}")
    return "\n".join([*lines, "", "include ../../utils/Makefile", ""])


def _require_static(scenario: Scenario, configs: Mapping[str, SwitchConfig], notes: Notes) -> None:
    """Raise if the policy needs a controller, since none runs in an exercise."""
    policy = scenario.policy
    targets = (
        target
        for config in configs.values()
        for target in (*config.routes.values(), *(rule.target for rule in config.rules))
    )
    if policy.routing.kind in ("reactive", "placement") or Verdict.PUNT in targets:
        raise InputError(
            "--tutorials",
            "this policy sends packets to a controller, and an exercise has none; export one with"
            " `routing: plan` and nothing for the controller, or run this one with `splitway lab`",
        )
    if scenario.site.wiring.interfaces:
        cause = "`interfaces` need a controller to resolve their hosts, and an exercise has none"
        raise InputError("--tutorials", f"{cause}; run this one with `splitway lab`")
    if policy.routing.kind != "plan" or policy.balancer or scenario.events:
        notes.add("an exercise has no controller and no events, so its first entries stay")


def _check_links(site: Site, notes: Notes) -> None:
    links = site.network.links
    fastest = max((link.capacity for link in links), default=0)
    if fastest > _FASTEST_SHAPEABLE:
        cause = f"Mininet cannot shape {fastest:g} Mbit/s; give a --link-rate of at most 1 Gbit/s"
        raise InputError("--tutorials", cause)
    for link, _, into in cables(site.network, site.wiring):
        back = links[site.link_at[link.dst, into]] if (link.dst, into) in site.link_at else link
        if (back.capacity, back.delay) != (link.capacity, link.delay):
            notes.count(
                "gave {n} cable{s} the rate and delay of one direction,"
                " as the tutorials have no other"
            )


def _switch_names(site: Site) -> dict[str, str]:
    """Each switch's name. Mininet takes its first number as the datapath id, which must differ."""
    switch_numbers = site.network.switch_numbers
    # The tutorials count gRPC ports and device ids in the order of the switches.
    names = dict(sorted(switch_names(site.network).items(), key=lambda n: switch_numbers[n[0]]))
    numbers = [re.search("[0-9]+", node) for node in names]
    datapath_ids = {int(number[0]) for number in numbers if number}
    if len(datapath_ids) == len(names) and all(node == name for node, name in names.items()):
        return names
    return {node: f"s{switch_numbers[node]}" for node in names}


def _host_names(site: Site) -> dict[str, str]:
    """Each host's name in the exercise. The tutorials know a host by its first letter."""
    names = [host.name for host in site.wiring.hosts]
    is_usable = all(re.fullmatch(r"h\w{0,8}", name) for name in names)
    return {name: name if is_usable else f"h{n}" for n, name in enumerate(names, start=1)}


def _host_commands(site: Site, names: Mapping[str, str]) -> dict[str, list[str]]:
    """The commands that each host runs at the start."""
    host_mtu = site.wiring.host_mtu
    is_jumbo = host_mtu > HOST_MTU or site.wiring.link_mtu > HOST_MTU + LABEL_BYTES
    if not is_jumbo:
        # The tutorials leave every link's MTU at 1,500, so the hosts make room for the label.
        host_mtu = min(host_mtu, HOST_MTU - LABEL_BYTES)
    commands = {
        host.name: [
            f"ip link set eth0 mtu {host_mtu}",
            f"ip route add default via {host.gateway} dev eth0 onlink",
            f"arp -i eth0 -s {host.gateway} {mac_text(host.gateway_mac)}",
        ]
        for host in site.wiring.hosts
    }
    if is_jumbo and commands:
        commands[site.wiring.hosts[0].name] += _jumbo_commands(site, names)
    return commands


def _topology(site: Site, names: Mapping[str, str]) -> dict[str, object]:
    host_names = _host_names(site)
    commands = _host_commands(site, names)
    hosts = {
        host_names[host.name]: {
            "ip": str(host.address),
            "mac": mac_text(host.mac),
            "commands": commands[host.name],
        }
        for host in site.wiring.hosts
    }
    switches = {
        name: {"runtime_json": f"{name}-runtime.json", "cpu_port": schema.CPU_PORT}
        for name in names.values()
    }
    links = [
        _link(host_names[host.name], f"{names[host.node]}-p{host.port}", host.delay, host.capacity)
        for host in site.wiring.hosts
    ]
    for link, out, into in cables(site.network, site.wiring):
        ends = f"{names[link.src]}-p{out}", f"{names[link.dst]}-p{into}"
        links.append(_link(*ends, link.delay, link.capacity))
    return {"hosts": hosts, "switches": switches, "links": links}


def _link(near: str, far: str, delay: float, capacity: float | None) -> list[object]:
    """A link's ends, and then its delay in milliseconds and its rate, as far as it has them."""
    milliseconds = round(delay * 1000, 3)
    if capacity:
        return [near, far, milliseconds, float(f"{capacity:.9g}")]
    return [near, far, milliseconds] if milliseconds else [near, far]


def _jumbo_commands(site: Site, names: Mapping[str, str]) -> list[str]:
    """Commands for one host, which raise the MTU of all the switches' interfaces.

    Only hosts run commands. A host's shell is a child of Mininet, whose namespace has the switches.
    """
    mtus = {(host.node, host.port): site.wiring.host_mtu for host in site.wiring.hosts}
    for link, out, into in cables(site.network, site.wiring):
        for end in ((link.src, out), (link.dst, into)):
            mtus[end] = site.wiring.link_mtu
    return [
        f"mnexec -a $PPID ip link set {names[node]}-eth{port} mtu {mtu}"
        for (node, port), mtu in mtus.items()
    ]


def _runtime(config: SwitchConfig, profile: str) -> str:
    """The runtime file, with one entry a line."""
    tables = table_entries(config)
    sessions = [
        {
            "clone_session_id": session,
            "replicas": [{"egress_port": p, "instance": 0} for p in ports],
        }
        for (session,), (_, ports) in tables[CLONE_SESSIONS].items()
    ]
    entries = [
        json.dumps(_entry(table, key, action))
        for table, entries in tables.items()
        if table in pipeline_codec(profile).tables  # the tutorials cannot set a meter
        for key, action in entries.items()
    ]
    return (
        f'{{\n  "target": "bmv2",\n  "p4info": "{build.P4INFO.as_posix()}",\n'
        f'  "bmv2_json": "{build.PROGRAM.as_posix()}",\n  "table_entries": [\n    '
        + ",\n    ".join(entries)
        + f'\n  ],\n  "clone_session_entries": {json.dumps(sessions)}\n}}\n'
    )


def _entry(table_name: str, key: Key, action: Action) -> dict[str, object]:
    table = pipeline_codec().tables[table_name]
    info = pipeline_codec().actions[action.name]
    entry: dict[str, object] = {"table": table.full_name}
    if key == DEFAULT_KEY:
        entry["default_action"] = True
    else:
        entry["match"] = {
            field.name: _readable(value, field.bitwidth)
            for field, value in zip(table.fields, key, strict=False)
            if value is not None
        }
        if table.has_priority:
            entry["priority"] = key[-1]
    entry["action_name"] = info.preamble.name
    entry["action_params"] = {
        parameter.name: mac_text(value) if parameter.bitwidth == _MAC_BITS else value
        for parameter, value in zip(info.params, action.arguments, strict=True)
    }
    return entry


def _readable(value: MatchValue, width: int) -> object:
    """A match value, with dots if it is as wide as an IPv4 address."""
    if width != _IPV4_BITS:
        return value
    if isinstance(value, tuple):
        return [str(IPv4Address(value[0])), value[1]]
    return str(IPv4Address(value))
