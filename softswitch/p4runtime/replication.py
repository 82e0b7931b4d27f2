"""Reads and writes multicast groups and clone sessions."""

from collections.abc import Iterable

from finsy.proto import p4r, rpc_code

from softswitch.p4runtime.status import RequestError, invalid, target_failure, unimplemented
from softswitch.program import DataPlane
from softswitch.state import FIRST_CLONE_GROUP

_Entry = p4r.PacketReplicationEngineEntry
_PORT_COUNT = 512


class Replication:
    """The replication engine as P4Runtime sees it. It refuses what BMv2 does."""

    def __init__(self, plane: DataPlane) -> None:
        self._plane = plane
        self._entries: dict[int, _Entry] = {}
        self._replicas: dict[int, list[tuple[int, int]]] = {}

    def write(self, kind: int, entry: _Entry) -> None:
        """Insert, modify or delete one group or session."""
        group = _group_of(entry)
        if group % FIRST_CLONE_GROUP == 0:
            raise invalid("0 is not a valid id")
        if kind not in (p4r.Update.INSERT, p4r.Update.MODIFY, p4r.Update.DELETE):
            raise invalid("the update has no type")
        if kind == p4r.Update.INSERT and group in self._entries:
            raise RequestError(rpc_code.ALREADY_EXISTS, "the entry exists")
        if kind != p4r.Update.INSERT:
            self._require(group)
        if kind == p4r.Update.DELETE:
            del self._entries[group]
            del self._replicas[group]
        else:
            is_session = group > FIRST_CLONE_GROUP
            given = entry.clone_session_entry if is_session else entry.multicast_group_entry
            replicas = _replicas_of(given.replicas)
            if entry.clone_session_entry.class_of_service:
                raise unimplemented("a clone session cannot have a class of service")
            if entry.clone_session_entry.packet_length_bytes:
                raise target_failure("a clone session cannot truncate; the program can")
            self._replicas[group] = replicas
            self._entries[group] = _Entry.FromString(entry.SerializeToString())
        self._plane.set_groups(self._replicas)

    def read(self, request: _Entry, response: p4r.ReadResponse) -> None:
        """Add one group or session, or for the id 0 all of its kind."""
        wanted = _group_of(request)
        if wanted % FIRST_CLONE_GROUP == 0:
            of_its_kind = range(wanted + 1, wanted + FIRST_CLONE_GROUP)
            groups = [group for group in self._entries if group in of_its_kind]
        else:
            self._require(wanted)
            groups = [wanted]
        for group in groups:
            response.entities.add().packet_replication_engine_entry.CopyFrom(self._entries[group])

    def _require(self, group: int) -> None:
        if group not in self._entries:
            raise RequestError(rpc_code.NOT_FOUND, "no such group or session")


def _group_of(entry: _Entry) -> int:
    """The data plane's multicast group for a group or a clone session."""
    if entry.HasField("clone_session_entry"):
        if entry.clone_session_entry.session_id >= FIRST_CLONE_GROUP:
            raise invalid("the session's id is too high")
        return FIRST_CLONE_GROUP + entry.clone_session_entry.session_id
    if not entry.HasField("multicast_group_entry"):
        raise invalid("expected a multicast group or a clone session")
    if entry.multicast_group_entry.multicast_group_id >= FIRST_CLONE_GROUP:
        raise RequestError(rpc_code.OUT_OF_RANGE, "the group's id is too high")
    return entry.multicast_group_entry.multicast_group_id


def _replicas_of(messages: Iterable[p4r.Replica]) -> list[tuple[int, int]]:
    replicas = []
    for message in messages:
        if message.WhichOneof("port_kind") is None:
            raise invalid("a replica has no port")
        port = int.from_bytes(message.port) if message.HasField("port") else message.egress_port
        replicas.append((port, message.instance))
    if len(set(replicas)) < len(replicas):
        raise invalid("a replica is given twice")
    return [(port, instance) for port, instance in replicas if port < _PORT_COUNT]
