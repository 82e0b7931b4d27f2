"""What a switch uses its ports for, read from its entries, and the entries that let LLDP in."""

from collections.abc import Iterable
from enum import Enum, auto

from splitway.p4runtime.entries import Change, Operation
from splitway.p4runtime.switch import Switch
from splitway.pipeline.keys import named_action, named_key
from splitway.pipeline.schema import NEXT_HOPS_TABLE, PORTS_TABLE


class PortUse(Enum):
    """What a port with an entry leads to. Only a link's port takes LLDP in."""

    LINK = auto()
    INCOMING_LINK = auto()  # nothing is routed out of it
    HOST = auto()
    DAEMON = auto()


async def read_port_uses(switch: Switch) -> dict[int, PortUse]:
    """The ports that a switch knows. It drops whatever arrives at any other."""
    tables = await switch.read_entries((PORTS_TABLE, NEXT_HOPS_TABLE))
    next_hops = tables[NEXT_HOPS_TABLE].values()
    outgoing = {action.arguments[0] for action in next_hops if action.name == "to_neighbor"}
    uses = {}
    for (port,), action in tables[PORTS_TABLE].items():
        assert isinstance(port, int)
        if action.name == "core_port":
            uses[port] = PortUse.LINK if port in outgoing else PortUse.INCOMING_LINK
        else:
            uses[port] = PortUse.DAEMON if action.name == "daemon_port" else PortUse.HOST
    return uses


def link_port_changes(operation: Operation, ports: Iterable[int]) -> list[Change]:
    """Insert or delete the entries that make these ports those of links."""
    action = named_action("core_port")
    keys = (named_key(PORTS_TABLE, port=port) for port in ports)
    return [Change(operation, PORTS_TABLE, key, action) for key in keys]
