"""Every group's id. Running switches hold these across a restart or an upgrade, so they are fixed.

| ids | the group of |
|---|---|
| 16 to 0xFFFFF | an LSP, with its label as the id |
| from 0x100000 | a port, out of which it sends plain IP |
| from 0x201800 | a rule that splits over planes |
| from 0x300000 | an egress, under hop-by-hop routing |
| from 0x400000 | a set of exits, with its number as the id |

No group has the id 0, which is `ANY_GROUP`.
"""

from splitway.model.forwarding import LAST_LABEL
from splitway.model.network import Network

_FIRST_PORT_GROUP = LAST_LABEL + 1
# A switch indexes its round-robin state by an id's low 13 bits. In those, this range starts above
# the default pool of labels.
_FIRST_PLANES_GROUP = 0x201800
_FIRST_EGRESS_GROUP = 0x300000


def label_group_id(label: int) -> int:
    """The group that splits an LSP's traffic at a node."""
    return label


def is_label_group(group_id: int) -> bool:
    """Whether a group belongs to an LSP, and so has its label as the id."""
    return group_id <= LAST_LABEL


def port_group_id(port: int) -> int:
    """The group that sends plain IP out of one port."""
    return _FIRST_PORT_GROUP + port


def planes_group_id(position: int) -> int:
    """The group of the rule at a position in the scenario, if that rule has planes."""
    return _FIRST_PLANES_GROUP + position


def egress_group_id(network: Network, egress: str) -> int:
    """The group that holds a node's next hops toward an egress, where there are no labels."""
    return _FIRST_EGRESS_GROUP + network.switch_numbers[egress] - 1
