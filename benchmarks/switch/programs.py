"""The programs that are measured, and the networks that they run in."""

import asyncio
import functools
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from finsy.proto import p4r

from splitway.controller.core.group_ids import label_group_id
from splitway.controller.core.wired_state import wired_configs
from splitway.controller.factory import initial_configs
from splitway.model.default_wiring import default_wiring
from splitway.model.forwarding import Group, Hop, Match, Rule, SwitchConfig, Verdict, Watch
from splitway.model.network import Link, Network
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.model.site import Site
from splitway.model.wiring import Wiring
from splitway.p4runtime.codec import Codec
from splitway.p4runtime.entries import Operation, Tables
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.p4runtime.reconciler import Reconciler
from splitway.p4runtime.switch import Switch
from splitway.pipeline.build import DEFAULT_PROFILE, compile_p4
from splitway.pipeline.compiled import load_config, pipeline_config
from splitway.pipeline.entries import table_entries

Program = tuple[p4r.ForwardingPipelineConfig, Tables]
Programs = dict[str, Program]
"""What each switch of a site runs."""

_CAPACITY = 10_000  # Mbit/s, which is more than any switch here forwards
_RULES = 8
_BINS = 1024
_PIN_IDLE = 3600
_LOOP = asyncio.new_event_loop()  # gRPC complains when one that it has used is closed


def one_switch() -> Site:
    """Two hosts on ports 1 and 2 of one switch."""
    first, second = default_wiring(Network("pair", ("s1", "s2"), ())).hosts
    hosts = first, replace(second, node="s1", port=2)
    return Site(Network("one", ("s1",), ()), {}, Wiring((), hosts))


def three_in_line() -> Site:
    """A core switch, s2, between two edges with a host each."""
    ends = [("s1", "s2"), ("s2", "s1"), ("s2", "s3"), ("s3", "s2")]
    links = tuple(Link(src, dst, _CAPACITY) for src, dst in ends)
    network = Network("line", ("s1", "s2", "s3"), links)
    demands = {("s1", "s3"): 1.0, ("s3", "s1"): 1.0}
    return Site(network, demands, default_wiring(network, edges=("s1", "s3")))


def plain_router(site: Site) -> Programs:
    """The yardstick. Where a host is not its own, a switch sends away from the other host."""
    config = _plain_router_config()
    codec = Codec(config.p4info)
    programs = {}
    for node, wired in wired_configs(site).items():
        routes = {}
        for host, link_port in zip(site.wiring.hosts, (min, max), strict=True):
            on_links = [port for owner, port in site.link_at if owner == node]
            port = host.port if host.node == node else link_port(on_links)
            key = codec.tables["routes"].key(dst=(int(host.address.ip), 32))
            routes[key] = codec.action("to_neighbor", **wired.neighbors[port]._asdict())
        programs[node] = config, {"routes": routes}
    return programs


def minimal_profile(site: Site) -> Programs:
    """What the controller writes for a scenario with neither protection nor ICMP."""
    configs = initial_configs(Scenario(site, PolicySettings(protection=None, icmp=None)))
    return {node: _program(config, "minimal") for node, config in configs.items()}


def default_scenario(site: Site) -> Programs:
    """What the controller writes for a scenario with no `policy`."""
    return {node: _program(config) for node, config in _default_configs(site).items()}


def every_stage(site: Site) -> Programs:
    """The default, but each packet also passes rules, is hashed to a bin, pinned and counted."""
    configs = _default_configs(site)
    for config in configs.values():
        ports = range(20, 20 + _RULES)
        config.rules = [Rule(Match(dst_ports=(port, port)), Verdict.DROP) for port in ports]
        for label, target in config.labels.items():
            if isinstance(target, Hop):
                config.groups[label_group_id(label)] = Group((target,))
                config.labels[label] = label_group_id(label)
        for group_id, group in config.groups.items():
            (hop,) = group.bins
            config.groups[group_id] = Group((hop,) * _BINS, _PIN_IDLE, shares={hop: 1})
    return {node: _program(config) for node, config in configs.items()}


CASES: dict[str, Callable[[Site], Programs]] = {
    "plain router": plain_router,
    "minimal profile": minimal_profile,
    "default scenario": default_scenario,
    "every stage": every_stage,
}


def install(address: str, program: Program) -> None:
    """Load a program and its entries."""
    _LOOP.run_until_complete(_install(address, program))


async def _install(address: str, program: Program) -> None:
    config, tables = program
    switch = Switch("s1", GrpcTransport(address, 0), config)
    await switch.open()
    order = [[(operation, table) for operation in Operation for table in tables]]
    outcome = await Reconciler({"s1": switch}, order).apply({"s1": tables})
    outcome.require_complete()
    await switch.close()


def _default_configs(site: Site) -> dict[str, SwitchConfig]:
    configs = dict(initial_configs(Scenario(site)))
    for config in configs.values():
        # A switch with no neighbour watches its hosts instead, so that it has the same work.
        # They answer no echo, and are given all the time that there is.
        if not config.watches:
            config.watches = dict.fromkeys(config.ports, Watch(2**16 - 1, 0))
    return configs


def _program(config: SwitchConfig, profile: str = DEFAULT_PROFILE) -> Program:
    return pipeline_config(profile), table_entries(config)


@functools.cache
def _plain_router_config() -> p4r.ForwardingPipelineConfig:
    with tempfile.TemporaryDirectory() as scratch:
        outputs = Path(scratch, "router.json"), Path(scratch, "router.txtpb")
        compile_p4(Path(__file__).parent, "plain_router.p4", *outputs)
        return load_config(*outputs)
