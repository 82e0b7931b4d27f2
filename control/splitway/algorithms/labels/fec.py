"""Forwarding equivalence classes (FECs): the kinds of traffic that each get a label."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EgressFec:
    """All the traffic that is routed to one edge node."""

    egress: str


@dataclass(frozen=True)
class PathFec:
    """The traffic that rules send along one explicit path."""

    nodes: tuple[str, ...]


@dataclass(frozen=True)
class BackupFec:
    """The traffic for an egress that switches have rerouted onto one of its two backup trees."""

    egress: str
    tree: int


Fec = EgressFec | PathFec | BackupFec
