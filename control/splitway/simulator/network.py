"""Builds the engine's network for our P4 program, or for a user's."""

from collections.abc import Mapping
from dataclasses import replace

from splitway.model.programs import SwitchProgram
from splitway.model.site import Site
from splitway.model.wiring import HOST_MTU
from splitway.pipeline.echoes import ETHERTYPE_ECHO, LONGEST_ECHO
from splitway.pipeline.lldp import ETHERTYPE_LLDP
from splitway.pipeline.schema import CPU_HEADER_BYTES, CPU_PORT, DROP_PORT
from splitway.simulator.engine.native.headers import ETHERTYPE_ARP
from splitway.simulator.engine.network import DEFAULT_QUEUE_LIMIT, SimulatedNetwork
from splitway.simulator.engine.traits import ProgramTraits

_TRAITS = ProgramTraits(
    cpu_port=CPU_PORT,
    drop_port=DROP_PORT,
    cpu_header_bytes=CPU_HEADER_BYTES,
    probe_ethertype=ETHERTYPE_LLDP,
    echo_ethertype=ETHERTYPE_ECHO,
    longest_echo=LONGEST_ECHO,
)


def build_network(
    site: Site,
    queue_limit: int = DEFAULT_QUEUE_LIMIT,
    seed: int = 0,
    largest_payload: int = HOST_MTU,
    programs: Mapping[str, SwitchProgram] | None = None,
) -> SimulatedNetwork:
    """A site's switches and links, as yet unprogrammed. `seed` draws what lossy links lose.

    They are made for the user's `programs`, if there are any.
    """
    if programs:
        traits = ProgramTraits(drop_port=DROP_PORT)
        return SimulatedNetwork(site, traits, queue_limit, seed, largest_payload, programs)
    traits = replace(_TRAITS, arp_ethertype=ETHERTYPE_ARP) if site.wiring.interfaces else _TRAITS
    return SimulatedNetwork(site, traits, queue_limit, seed, largest_payload)
