"""Parts of a scenario as the keys of its file, and such keys as YAML."""

import textwrap
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import yaml
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from splitway.formats.exports.hosts import listed_host_keys
from splitway.model.network import links_between
from splitway.model.scenario import Scenario
from splitway.model.site import Site
from splitway.model.text import printable
from splitway.model.wiring import PortOrigin

_COMMENT_WIDTH = 98
_LINE_WIDTH = 200


def scenario_text(content: Mapping[str, Any], comments: Iterable[str] = ()) -> str:
    """A scenario's file, with each link or switch on a line, below some comments."""
    lines = [
        f"# {line}\n"
        for comment in comments
        for line in textwrap.wrap(printable(comment), _COMMENT_WIDTH, subsequent_indent="  ")
    ]
    dumped = yaml.safe_dump(
        dict(content),
        default_flow_style=None,
        sort_keys=False,
        allow_unicode=True,
        width=_LINE_WIDTH,
    )
    return "".join(lines) + dumped


def tidy(number: float) -> float | int:
    """A number without the last digits' noise, which scaling there and back leaves."""
    rounded = float(f"{number:.13g}")
    return int(rounded) if rounded.is_integer() else rounded


def as_written(value: Any) -> Any:
    """Settings as a file could give them: each section's `kind`, and what is not a default."""
    if isinstance(value, tuple):
        return [as_written(item) for item in value]
    if not isinstance(value, BaseModel):
        return to_jsonable_python(value)
    fields = type(value).model_fields
    return {
        name: as_written(given)
        for name, given in value
        if name == "kind" or given != fields[name].get_default(call_default_factory=True)
    }


def keys_beside_network(scenario: Scenario, nodes: Collection[str]) -> dict[str, Any]:
    """The keys that decide what these of its nodes hold: hosts, demands, drains and policy."""
    site = scenario.site
    wiring = site.wiring
    policy = _without_nulls(as_written(scenario.policy), "off")
    if site.demands_are_drawn and "routing" in scenario.policy.model_fields_set:
        # Without demands, a controller would otherwise measure them.
        policy.setdefault("routing", scenario.policy.routing.kind)
    keys = {
        **_host_keys(site, nodes),
        "mtu": wiring.core_mtu,
        "host_mtu": wiring.given_host_mtu,
        "drained": list(_drains(site, nodes)),
        "policy": policy,
        "profile": scenario.profile,
        "demands": _demands(site, nodes),
    }
    return {key: value for key, value in keys.items() if value}


def _without_nulls(value: Any, word: str | None = None) -> Any:
    """A scenario's YAML has only text, so a key that is None gets a `word`, or else is left out."""
    if isinstance(value, list):
        return [_without_nulls(item, word) for item in value]
    if not isinstance(value, dict):
        return value
    items = ((key, word if item is None else item) for key, item in value.items())
    return {key: _without_nulls(item, word) for key, item in items if item is not None}


def _host_keys(site: Site, nodes: Collection[str]) -> dict[str, Any]:
    wiring = site.wiring
    hosts = [host for host in wiring.direct_hosts if host.node in nodes]
    prefixes = {host.node: list(map(str, host.prefixes[1:])) for host in hosts if host.prefixes[1:]}
    if wiring.origin is PortOrigin.DEFAULT:
        edges = [host.node for host in hosts]
        return {"edges": edges if len(edges) < len(nodes) else None, "prefixes": prefixes}
    return {**_without_nulls(listed_host_keys(wiring, nodes)), "prefixes": prefixes}


def _demands(site: Site, nodes: Collection[str]) -> list[list[object]]:
    if site.demands_are_drawn:
        return []
    ends = {*nodes, *(host.name for host in site.wiring.hosts if host.node in nodes)}
    demands = site.host_demands or site.demands
    return [[*pair, tidy(rate)] for pair, rate in demands.items() if ends.issuperset(pair)]


def _drains(site: Site, nodes: Collection[str]) -> Iterator[object]:
    for drain in site.drained:
        link = site.network.links[min(drain.links)] if drain.links else None
        if drain.node and drain.node in nodes:
            yield drain.node
        elif not drain.node and link and link.src in nodes and link.dst in nodes:
            parallel = links_between(site.network, link.src, link.dst)
            is_whole = drain.links.issuperset(parallel)
            cable = [] if is_whole else [parallel.index(min(drain.links)) + 1]
            yield [link.src, link.dst, *cable]
