"""A plan: how every node forwards toward every destination, and the load that results."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from splitway.model.choices import Method
from splitway.model.network import Network

PLAN_FORMAT = "splitway-plan"
PLAN_VERSION = 1

Shares = Mapping[int, float]
"""The fraction of a node's traffic that each link takes, by link index. They add up to 1."""

Splits = Mapping[str, Mapping[str, Shares]]
"""Shares by destination, then by node."""


@dataclass(frozen=True)
class HeldOut:
    """How a plan does on a series' last `matrices`, if it is made without them.

    `mean` and `worst` are of the ratio of its MLU to each matrix's optimum.
    """

    matrices: int
    mean: float
    worst: float


@dataclass(frozen=True)
class SeriesPeak:
    """The highest MLU under any of a series' `matrices`, and which that is, counted from 1."""

    matrices: int
    peak_mlu: float
    peak_matrix: int


@dataclass(frozen=True)
class WorstFailure:
    """A plan's worst cable to lose: its `links`, and the MLU once the controller has acted.

    `optimum` is the least that any routing can have after its own worst failure. Neither counts
    traffic that has no path left, and `stranding` is the number of cables that some depends on.
    """

    links: tuple[int, ...]
    mlu: float
    optimum: float
    stranding: int = 0


@dataclass(frozen=True)
class Plan:
    """Link weights and split ratios.

    A node with no entry in `splits` for a destination splits equally over its shortest-path links
    under `weights`. No routing of the same demands has a lower `mlu` than `lower_bound`.
    The `loads` are those offered, so they may be above the capacities.
    """

    network: Network
    method: str
    weights: tuple[float, ...]
    splits: Splits
    sdn_nodes: tuple[str, ...]
    loads: tuple[float, ...]
    lower_bound: float
    timed_out: bool = False
    """Whether the planner was stopped before it had closed the gap."""
    held_out: HeldOut | None = None
    """For a series, whose mean `loads` and `lower_bound` are for."""
    worst_failure: WorstFailure | None = None
    """For a plan that was made to survive failures, if there was time to try them all."""
    under_rules: bool = False
    """Whether some of the load could not be moved. The bounds hold only with that in its place."""
    series: SeriesPeak | None = None
    """For a series."""
    drained: Mapping[int, float] = field(default_factory=dict)
    """The usual weight of each drained link. In `weights`, it has more than any path."""

    @property
    def mlu(self) -> float:
        """The maximum link utilisation, where 1 is a full link."""
        return max_utilisation(self.network, self.loads)

    @property
    def is_by_plugin(self) -> bool:
        """Whether `method` is the name of a registered planner."""
        return self.method not in list(Method)

    @property
    def uses_labels(self) -> bool:
        """Whether it runs on labels. A plug-in's does if every node may split."""
        if self.is_by_plugin:
            return len(self.sdn_nodes) == len(self.network.nodes)
        return Method(self.method).uses_labels

    @property
    def gap(self) -> float:
        """How far the MLU is above the bound, as a fraction of the bound. With no bound, inf."""
        if not self.lower_bound:
            return math.inf if self.mlu else 0.0
        return self.mlu / self.lower_bound - 1


def max_utilisation(network: Network, loads: Sequence[float]) -> float:
    """The largest ratio of a link's load to its capacity."""
    ratios = (load / link.capacity for link, load in zip(network.links, loads, strict=True))
    return max(ratios, default=0.0)


def renumbered(splits: Splits, indices: Sequence[int]) -> Splits:
    """The splits with `indices[n]` in place of each link n."""
    return {
        destination: {
            node: {indices[link]: share for link, share in shares.items()}
            for node, shares in by_node.items()
        }
        for destination, by_node in splits.items()
    }
