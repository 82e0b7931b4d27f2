"""The commands for multicast groups and mirroring sessions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from finsy.proto import p4r

from splitway.errors import line_error
from splitway.formats.files.lines import Lines
from splitway.formats.files.text import too_many
from splitway.formats.programs.commands.handles import Handles
from splitway.formats.programs.commands.words import Write, whole
from splitway.p4runtime.named.records import Replica
from splitway.p4runtime.named.replication import checked_replica, clone_session, multicast_group
from splitway.p4runtime.named.values import EntryError

MAX_REPLICAS = 1_000_000


@dataclass(eq=False)
class _Node:
    rid: int
    replicas: list[Replica]
    group: int | None = None


@dataclass
class _Group:
    line: int
    nodes: list[_Node] = field(default_factory=list)

    def replicas(self) -> list[Replica]:
        return [replica for node in self.nodes for replica in node.replicas]


class _Session(NamedTuple):
    line: int
    port: int | None = None
    group: int | None = None


class ReplicationCommands:
    """Follows the `mc_` and `mirroring_` commands.

    P4Runtime has no nodes: each port of a node is a replica, whose instance is the node's rid.
    """

    def __init__(self, lines: Lines) -> None:
        self._lines = lines
        self._nodes: Handles[_Node] = Handles("the switch", "multicast node")
        self._groups: dict[int, _Group] = {}
        self._sessions: dict[int, _Session] = {}
        self.commands: dict[str, Callable[..., None]] = {
            "mc_mgrp_create": self._create_group,
            "mc_mgrp_destroy": self._destroy_group,
            "mc_node_create": self._create_node,
            "mc_node_update": self._update_node,
            "mc_node_destroy": self._destroy_node,
            "mc_node_associate": self._associate,
            "mc_node_dissociate": self._dissociate,
            "mirroring_add": self._mirror_to_port,
            "mirroring_add_mc": self._mirror_to_group,
            "mirroring_delete": self._delete_session,
        }

    def writes(self) -> Iterator[Write]:
        """What is left. A session that mirrors to a group gets the replicas that it ends with."""
        self._check_size()
        for number, group in self._groups.items():
            try:
                entity = multicast_group(number, group.replicas())
            except EntryError as error:
                cause = f"the multicast group {number}: {error}, which is a node's rid"
                raise line_error(self._lines.source, group.line, cause) from None
            yield Write(group.line, p4r.Update.INSERT, entity)
        for number, session in self._sessions.items():
            if session.port is not None:
                replicas = [Replica(session.port)]
            elif session.group in self._groups:
                replicas = self._groups[session.group].replicas()
            else:
                cause = f"this file makes no multicast group {session.group}"
                raise line_error(self._lines.source, session.line, cause)
            yield Write(session.line, p4r.Update.INSERT, clone_session(number, replicas))

    def _check_size(self) -> None:
        """Each session repeats its group, so a short file can stand for very many replicas."""
        sizes: dict[int | None, int] = {n: len(one.replicas()) for n, one in self._groups.items()}
        mirrored = sum(sizes.get(session.group, 1) for session in self._sessions.values())
        if sum(sizes.values()) + mirrored > MAX_REPLICAS:
            raise too_many(self._lines.source, MAX_REPLICAS, "replicas in its groups and sessions")

    def _create_group(self, group: str) -> None:
        self._groups.setdefault(_group_id(group), _Group(self._lines.line))

    def _destroy_group(self, group: str) -> None:
        for node in self._changed(_group_id(group)).nodes:
            node.group = None
        del self._groups[_group_id(group)]

    def _create_node(self, rid: str, *port: str) -> None:
        number = checked_replica((0, whole("the rid", rid))).instance
        self._nodes.add(_Node(number, _replicas(number, port)))

    def _update_node(self, node: str, *port: str) -> None:
        found = self._nodes[node]
        found.replicas = _replicas(found.rid, port)
        if found.group is not None:
            self._changed(found.group)

    def _destroy_node(self, node: str) -> None:
        found = self._nodes.remove(node)
        if found.group is not None:
            self._changed(found.group).nodes.remove(found)

    def _associate(self, group: str, node: str) -> None:
        found = self._nodes[node]
        if found.group is not None:
            raise EntryError(f"the node {node} is in the group {found.group} already")
        found.group = _group_id(group)
        self._changed(found.group).nodes.append(found)

    def _dissociate(self, group: str, node: str) -> None:
        found = self._nodes[node]
        if found.group != _group_id(group):
            raise EntryError(f"the node {node} is not in the group {group}")
        self._changed(_group_id(group)).nodes.remove(found)
        found.group = None

    def _mirror_to_port(self, session: str, port: str) -> None:
        number = checked_replica(whole("a port", port)).port
        self._sessions[_session_id(session)] = _Session(self._lines.line, port=number)

    def _mirror_to_group(self, session: str, group: str) -> None:
        self._sessions[_session_id(session)] = _Session(self._lines.line, group=_group_id(group))

    def _delete_session(self, session: str) -> None:
        if self._sessions.pop(_session_id(session), None) is None:
            raise EntryError(f"there is no mirroring session {session} at this line")

    def _changed(self, number: int) -> _Group:
        if number not in self._groups:
            raise EntryError(f"there is no multicast group {number} at this line")
        self._groups[number].line = self._lines.line
        return self._groups[number]


def _group_id(word: str) -> int:
    number = whole("a multicast group's id", word)
    multicast_group(number)  # raises unless a switch can have it
    return number


def _session_id(word: str) -> int:
    number = whole("a session's id", word)
    clone_session(number)  # raises unless a switch can have it
    return number


def _replicas(rid: int, words: Sequence[str]) -> list[Replica]:
    ports = words[:-1] if words and words[-1] == "|" else words
    if "|" in ports:
        raise EntryError("P4Runtime has no link aggregation groups; list their ports instead")
    replicas = sorted(checked_replica((whole("a port", port), rid)) for port in ports)
    if len(set(replicas)) < len(replicas):
        raise EntryError("a port is given twice")
    return replicas
