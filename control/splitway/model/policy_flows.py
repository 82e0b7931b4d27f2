"""Classes of traffic that should leave the network at certain switches, or be dropped."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from ipaddress import IPv4Address, IPv4Network
from typing import NamedTuple

from splitway.model.forwarding import Match
from splitway.model.prefixes import netmask


class Pattern(NamedTuple):
    """A destination prefix and a source prefix."""

    dst: int
    dst_length: int
    src: int = 0
    src_length: int = 0

    @classmethod
    def of(cls, match: Match) -> "Pattern":
        """The pattern of a match's addresses."""
        dst = match.dst
        src = match.src
        return cls(int(dst.network_address), dst.prefixlen, int(src.network_address), src.prefixlen)

    @property
    def match(self) -> Match:
        """The same traffic, for a switch's rule."""
        return Match(IPv4Network(self[:2]), IPv4Network(self[2:]))

    def contains(self, other: "Pattern") -> bool:
        """Whether every packet of the other pattern is one of this."""
        return (
            self.dst_length <= other.dst_length
            and self.src_length <= other.src_length
            and other.widened(self.dst_length, self.src_length) == self
        )

    def widened(self, dst_length: int, src_length: int) -> "Pattern":
        """The pattern of shorter prefixes that contains this one."""
        dst = self.dst & netmask(dst_length)
        src = self.src & netmask(src_length)
        return Pattern(dst, dst_length, src, src_length)

    def __str__(self) -> str:
        source = f"{IPv4Address(self.src)}/{self.src_length}>" if self.src_length else ""
        return f"{source}{IPv4Address(self.dst)}/{self.dst_length}"


@dataclass(frozen=True, slots=True)
class PolicyFlow:
    """The traffic of one pattern that enters at one switch: an iFlow of Nguyen et al.

    `name` is the pattern as it was written. `values` has the worth of leaving at each allowed
    egress, or under None that of being dropped. With `by_rate`, the values follow the rate.
    A packet of several patterns belongs to that of the highest `priority`, and among equals to
    that of the longest destination, and then source.
    """

    name: str
    pattern: Pattern
    ingress: str
    values: Mapping[str | None, float]
    rate: float
    by_rate: bool = True
    priority: int = 0

    def at_rate(self, rate: float) -> "PolicyFlow":
        """The same flow with another rate."""
        values = self.values
        if self.by_rate:
            top = max(values.values())
            values = {egress: rate * (old / top if top else 1) for egress, old in values.items()}
        return replace(self, values=values, rate=rate)
