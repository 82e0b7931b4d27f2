"""Multicast groups and clone sessions, which are the same for every program."""

from collections.abc import Iterable

from finsy.proto import p4r

from splitway.p4runtime.codec import port_of
from splitway.p4runtime.named.records import Replica
from splitway.p4runtime.named.values import EntryError, bounded

Replicas = Iterable[int | tuple[int, int]]
"""Ports, or pairs of a port and an instance."""

# These are BMv2's limits, since P4Info has none.
_HIGHEST_ID = 2**15 - 1
_HIGHEST_PORT = 511
_HIGHEST_INSTANCE = 2**16 - 1


def multicast_group(group: int, replicas: Replicas = ()) -> p4r.Entity:
    """The group that a program selects with `mcast_grp`."""
    entity = p4r.Entity()
    entry = entity.packet_replication_engine_entry.multicast_group_entry
    entry.multicast_group_id = bounded("a multicast group's id", group, 1, _HIGHEST_ID)
    entry.replicas.extend(_encode(replicas))
    return entity


def clone_session(session: int, replicas: Replicas = ()) -> p4r.Entity:
    """The session that a program names in `clone`. BMv2 has none that truncates."""
    entity = p4r.Entity()
    entry = entity.packet_replication_engine_entry.clone_session_entry
    entry.session_id = bounded("a clone session's id", session, 1, _HIGHEST_ID)
    entry.replicas.extend(_encode(replicas))
    return entity


def checked_replica(given: int | tuple[int, int]) -> Replica:
    """A port, or a port and an instance, that a switch can have."""
    port, instance = given if isinstance(given, tuple | list) and len(given) == 2 else (given, 0)
    return Replica(
        bounded("a port", port, 0, _HIGHEST_PORT),
        bounded("a replica's instance", instance, 0, _HIGHEST_INSTANCE),
    )


def read_replicas(messages: Iterable[p4r.Replica]) -> tuple[Replica, ...]:
    """The replicas of a group or a session, in the order of their ports."""
    return tuple(sorted(Replica(port_of(one), one.instance) for one in messages))


def _encode(replicas: Replicas) -> list[p4r.Replica]:
    messages: dict[Replica, p4r.Replica] = {}
    for replica in map(checked_replica, replicas):
        if replica in messages:
            cause = "twice; for two copies on one port, give each an instance of its own"
            raise EntryError(f"port {replica.port} has the instance {replica.instance} {cause}")
        messages[replica] = p4r.Replica(egress_port=replica.port, instance=replica.instance)
    return list(messages.values())
