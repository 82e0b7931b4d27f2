"""The named options of the command line. This module is light, so that `--help` is quick."""

from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple, Self

from splitway.errors import InputError

FIRST_GRPC_PORT = 50051


class _Choice(StrEnum):
    @classmethod
    def named(cls, name: str) -> Self:
        """The member with this value. Raises InputError if there is none."""
        try:
            return cls(name)
        except ValueError:
            raise InputError(cls.__name__.lower(), f"expected one of {', '.join(cls)}") from None


class Method(_Choice):
    """How a plan's weights and split ratios are chosen."""

    ECMP = "ecmp"
    OPTIMAL = "optimal"
    WEIGHTS = "weights"
    FIXED = "fixed"
    SOTE = "sote"

    @property
    def searches(self) -> bool:
        """Whether it searches for OSPF weights, for as long as it may."""
        return self in (Method.WEIGHTS, Method.SOTE)

    @property
    def uses_labels(self) -> bool:
        """Whether its plans run on labels. The others are for routers that know only plain IP."""
        return self in (Method.ECMP, Method.OPTIMAL)


class NameChecks(NamedTuple):
    """How to check a plug-in's name. Each function raises ValueError for one that is unknown.

    Settings hold only the name. Whoever reads them passes these as pydantic's validation context,
    so that a wrong name is reported at its place in the file, like any other wrong value.
    """

    require_planner: Callable[[str], None]
    require_balancer: Callable[[str], None]


class Search(_Choice):
    """How weights and SDN nodes are searched for: led by dual prices, or as in the SOTE paper."""

    DUALS = "duals"
    PAPER = "paper"


class Survive(_Choice):
    """The failures that a plan is made for."""

    LINKS = "links"


def default_seconds(method: Method, survive: Survive | None) -> float | None:
    """The time that planning has if it is given no limit. None is as much as it needs."""
    if survive and not method.uses_labels:
        return 30.0
    return 10.0 if method.searches else None


class FailureKind(_Choice):
    """What fails: each cable, each switch, or each of a scenario's named groups."""

    LINKS = "links"
    NODES = "nodes"
    GROUPS = "groups"


class PlacementMethod(_Choice):
    """How rules are placed."""

    EXACT = "exact"
    GREEDY = "greedy"


class SwitchKind(StrEnum):
    """The two switches that run the pipeline."""

    BMV2 = "bmv2"
    EMBEDDED = "embedded"


class Legacy(StrEnum):
    """What a hybrid plan's legacy nodes are."""

    SWITCHES = "switches"
    FRR = "frr"


class Paper(StrEnum):
    """The papers whose experiments can be reproduced."""

    MASKS = "masks"
    LABELS = "labels"
    THR = "thr"
    PLACEMENT = "placement"
    SOTE = "sote"


class AddressField(StrEnum):
    """The IP address, of the destination or of the source, that masks match on."""

    DST = "dst"
    SRC = "src"
