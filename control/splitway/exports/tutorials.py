"""An exercise for the P4 tutorials: the P4 source, the topology and each switch's entries."""

import json
from collections.abc import Mapping
from ipaddress import IPv4Address

from splitway.model.forwarding import SwitchConfig
from splitway.model.site import Site
from splitway.model.wiring import HOST_MTU, LABEL_BYTES, cables, mac_text, switch_names
from splitway.pipeline import build, schema
from splitway.pipeline.compiled import pipeline_codec
from splitway.runtime.entries import DEFAULT_KEY, Action, Key, MatchValue

_MAKEFILE = """\
BMV2_SWITCH_EXE = simple_switch_grpc

include ../../utils/Makefile
"""


def exercise_files(site: Site, configs: Mapping[str, SwitchConfig]) -> dict[str, str]:
    """The files of a folder for the tutorials' `exercises/`, by their names in it."""
    sources, names = build.ROOT / "p4src", switch_names(site.network)
    files = {
        path.relative_to(sources).as_posix(): path.read_text("utf-8")
        for path in sources.rglob("*.p4")
    }
    files["Makefile"] = _MAKEFILE
    files["topology.json"] = json.dumps(_topology(site, names), indent=2) + "\n"
    for node, config in configs.items():
        files[f"{names[node]}-runtime.json"] = _runtime(config)
    return files


def _topology(site: Site, names: Mapping[str, str]) -> dict[str, object]:
    hosts = {
        host.name: {
            "ip": str(host.address),
            "mac": mac_text(host.mac),
            "commands": [
                # The tutorials never raise the links' MTU, so the hosts make room for the label.
                f"ip link set eth0 mtu {HOST_MTU - LABEL_BYTES}",
                f"ip route add default via {host.gateway} dev eth0 onlink",
                f"arp -i eth0 -s {host.gateway} {mac_text(host.gateway_mac)}",
            ],
        }
        for host in site.wiring.hosts
    }
    switches = {
        name: {"runtime_json": f"{name}-runtime.json", "cpu_port": schema.CPU_PORT}
        for name in names.values()
    }
    links: list[list[object]] = [
        [host.name, f"{names[host.node]}-p{host.port}"] for host in site.wiring.hosts
    ]
    for link, out, into in cables(site.network, site.wiring):
        ends = f"{names[link.src]}-p{out}", f"{names[link.dst]}-p{into}"
        links.append([*ends, round(link.delay * 1000, 3), round(link.capacity, 6)])
    return {"hosts": hosts, "switches": switches, "links": links}


def _runtime(config: SwitchConfig) -> str:
    """The runtime file, with one entry a line."""
    entries = [
        json.dumps(_entry(table, key, action))
        for table, entries in schema.table_entries(config).items()
        if table in pipeline_codec().tables  # the tutorials cannot set a meter
        for key, action in entries.items()
    ]
    return (
        f'{{\n  "target": "bmv2",\n  "p4info": "{build.P4INFO.as_posix()}",\n'
        f'  "bmv2_json": "{build.PROGRAM.as_posix()}",\n  "table_entries": [\n    '
        + ",\n    ".join(entries)
        + "\n  ]\n}\n"
    )


def _entry(table_name: str, key: Key, action: Action) -> dict[str, object]:
    table, info = pipeline_codec().tables[table_name], pipeline_codec().actions[action.name]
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
        parameter.name: mac_text(value) if parameter.bitwidth == 48 else value
        for parameter, value in zip(info.params, action.arguments, strict=True)
    }
    return entry


def _readable(value: MatchValue, width: int) -> object:
    """A match value, with dots if it is as wide as an IPv4 address."""
    if width != 32:
        return value
    if isinstance(value, tuple):
        return [str(IPv4Address(value[0])), value[1]]
    return str(IPv4Address(value))
