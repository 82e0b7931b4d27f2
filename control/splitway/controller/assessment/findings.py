"""What `splitway check` has found, as plain values."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Repair:
    """How the switches and then the controller cope with one failure.

    `fault` says what went wrong, if anything. `is_coarser` means that a group had to shrink.
    `pairs_affected` have traffic over what has failed, and another path. Of those,
    `pairs_unprotected` lose packets until the controller has acted, which `pairs_expired_on_detour`
    do because their detour is too long for a host's TTL. `pairs_expired` have such a path even
    after the repair, and `longest_path` is the most switches on any path then.
    """

    failure: str
    fault: str | None
    pairs_cut_off: int
    is_coarser: bool
    pairs_affected: int
    pairs_unprotected: int
    pairs_expired_on_detour: int
    pairs_expired: int
    expired_pair: tuple[str, str] | None
    longest_path: int

    @property
    def is_repaired(self) -> bool:
        """Whether every pair that still has a path is delivered once the controller has acted."""
        return not (self.fault or self.pairs_expired)


@dataclass(frozen=True)
class Findings:
    """The result of a check of a scenario.

    It grows as the check goes on, and what there was no time for is None or missing.
    `unprotected` is why the switches have no detours. `whole` is for nothing broken, and `repairs`
    for those of the `failures` that were tried. Of a user's own `programs`, here by name, no path
    is followed. `drain_overload` tells of a link that the drains overload.
    """

    assumptions: tuple[str, ...] = ()
    switches: int | None = None
    routing: str | None = None
    profile: str | None = None
    unreachable_pairs: int | None = None
    unreachable_pair: tuple[str, str] | None = None
    failures: int | None = None
    entries: int | None = None
    unprotected: str | None = None
    whole: Repair | None = None
    repairs: tuple[Repair, ...] = ()
    programs: tuple[str, ...] = ()
    drain_overload: str | None = None

    @property
    def is_complete(self) -> bool:
        """Whether everything was tried."""
        return self.whole is not None and len(self.repairs) == self.failures

    @property
    def tried(self) -> tuple[Repair, ...]:
        """The whole network, and then the failures."""
        return (self.whole, *self.repairs) if self.whole else ()

    @property
    def protected_failures(self) -> int:
        """How many failures the switches were seen to repair by themselves."""
        if self.unprotected:
            return 0
        return len([repair for repair in self.repairs if not repair.pairs_unprotected])
