"""What `splitway check` has found, in words and as JSON. No claim goes beyond what was tried."""

from collections.abc import Iterator, Sequence

from splitway.controller.assessment.findings import Findings, Repair
from splitway.model.ttl import HOST_TTL

_TOO_LONG = f"too long for a TTL of {HOST_TTL}"
_FAILURES = "failures of one cable or one switch"


def as_json(findings: Findings) -> dict[str, object]:
    """The object that `splitway check --json` prints. What there was no time for is null."""
    return {
        "is_complete": findings.is_complete,
        "switches": findings.switches,
        "entries": findings.entries,
        "routing": findings.routing,
        "profile": findings.profile,
        "unreachable_pairs": findings.unreachable_pairs,
        "expired_pairs": findings.whole.pairs_expired if findings.whole else None,
        "protection": None if findings.entries is None else not findings.unprotected,
        "protected_failures": findings.protected_failures,
        "failures": findings.failures,
        "repairs": [vars(each) for each in findings.repairs],
        "programs": list(findings.programs),
    }


def fault(findings: Findings) -> str | None:
    """What makes the check fail, if anything does."""
    if findings.whole and findings.whole.fault:
        return f"with nothing broken, {findings.whole.fault}"
    faulty = [each for each in findings.repairs if each.fault]
    if not faulty:
        return None
    return f"{len(faulty)} failures are not repaired; {faulty[0].failure}: {faulty[0].fault}"


def warnings(findings: Findings) -> Iterator[str]:
    """A warning for each kind of traffic that is lost, whatever the controller does."""
    if findings.unreachable_pairs and findings.unreachable_pair:
        source, destination = findings.unreachable_pair
        yield (
            f"{_pairs(findings.unreachable_pairs)} cannot reach each other:"
            f" no path leads from {source} to {destination}"
        )
    if findings.drain_overload:
        yield findings.drain_overload
    expired_anyway = findings.whole.pairs_expired if findings.whole else 0
    if findings.whole and expired_anyway:
        yield f"with nothing broken, {_expiry(findings.whole)}"
    worst = max(findings.repairs, key=lambda each: each.pairs_expired, default=None)
    if worst and worst.pairs_expired > expired_anyway:
        yield f"after the failure of {worst.failure}, {_expiry(worst)}"
    worst = max(findings.repairs, key=lambda each: each.pairs_expired_on_detour, default=None)
    if worst and worst.pairs_expired_on_detour:
        yield (
            f"the detour round {worst.failure} is {_TOO_LONG},"
            f" for {_pairs(worst.pairs_expired_on_detour)}"
        )


def strict_objections(findings: Findings) -> Iterator[str]:
    """What `--strict` fails on, beside a fault."""
    if findings.failures is None:
        yield "no failure was tried"
    elif not findings.is_complete:
        untried = findings.failures - len(findings.repairs)
        yield f"{untried:,} of {findings.failures:,} failures were not tried"
    if findings.unreachable_pairs:
        yield f"{_pairs(findings.unreachable_pairs)} cannot reach each other"
    cuts = [each for each in findings.repairs if each.pairs_cut_off]
    if cuts and not findings.unreachable_pairs:
        yield f"the failure of {cuts[0].failure} leaves some hosts without a path"
    if any(each.pairs_expired for each in findings.tried):
        yield f"some traffic has only paths that are {_TOO_LONG}"


def verdict(source: str, findings: Findings) -> Iterator[str]:
    """The result of a check that found no fault, a line at a time."""
    if findings.switches is None:
        yield f"{source} is not checked: the check ended while it was being read."
        return
    if findings.programs:
        size = f"{findings.switches} switches, {findings.entries:,} entries"
        yield f"{source} can be simulated with {', '.join(findings.programs)}: {size}."
        yield "No path or failure is checked: only a simulation tells what such a program does."
        return
    if findings.entries is None:
        yield (
            f"{source} is not checked: it has {findings.switches} switches, and the check ended"
            " before their tables were built."
        )
    else:
        size = f"{findings.switches} switches, {findings.entries:,} entries"
        yield f"{source} {_standing(findings)}: {size}."
    if findings.profile:
        yield f"It runs on the pipeline's {findings.profile} profile."
    yield from _repair_lines(findings)
    if findings.unprotected:
        yield f"Protection is off, since {findings.unprotected}."
    elif findings.repairs:
        yield _coverage(findings.repairs, "them" if findings.is_complete else "those tried")


def _standing(findings: Findings) -> str:
    if findings.unreachable_pairs:
        return "fits, but is not connected"
    if any(each.pairs_expired or each.pairs_expired_on_detour for each in findings.tried):
        return f"fits, but has paths that are {_TOO_LONG}"
    return "is sound" if findings.is_complete else "fits the tables"


def _repair_lines(findings: Findings) -> Iterator[str]:
    repairs = findings.repairs
    repaired = sum(each.is_repaired for each in repairs)
    if findings.entries is not None and not (repairs or findings.is_complete):
        yield _whole_line(findings.whole)
    if not repairs:
        yield f"None of the {findings.failures} {_FAILURES} was tried."
    elif not findings.is_complete:
        yield (
            f"Of the {findings.failures} {_FAILURES}, only the busiest were tried:"
            f" {len(repairs)} tried, {repaired} repaired."
        )
    elif repaired < len(repairs):
        yield f"Of the {len(repairs)} {_FAILURES}, {repaired} are repaired."
    else:
        yield f"All {len(repairs)} {_FAILURES} are repaired."
    if repairs and findings.routing == "placement":
        yield "That is of the default paths to the controller; placed rules are not followed."
    remarks = {
        "leave some hosts without a path": [each for each in repairs if each.pairs_cut_off],
        f"leave a path {_TOO_LONG}": [each for each in repairs if each.pairs_expired],
        "cost precision in a full table": [each for each in repairs if each.is_coarser],
    }
    for remark, found in remarks.items():
        if found:
            yield f"Failures that {remark}: {len(found)}, such as {found[0].failure}."


def _whole_line(whole: Repair | None) -> str:
    """What an unfinished check knows of the network with nothing broken."""
    if whole is None:
        return "The check ended before any path had been followed."
    longest = f"the longest crosses {whole.longest_path} switches"
    return f"With nothing broken, every path was followed to its end, and {longest}."


def _coverage(repairs: Sequence[Repair], them: str) -> str:
    """How much fast reroute covers. `them` is the sentence's name for the failures."""
    exposed = [each for each in repairs if each.pairs_unprotected]
    if not exposed:
        return f"The switches repair each of {them} by themselves, for every pair that has a path."
    worst = max(exposed, key=lambda each: each.pairs_unprotected)
    affected = sum(each.pairs_affected for each in repairs)
    protected = affected - sum(each.pairs_unprotected for each in repairs)
    percent = min(round(100 * protected / affected), 99)  # since some pair is not
    fate = "lose packets" if worst.pairs_expired else "wait for the controller"
    return (
        f"The switches repair {len(repairs) - len(exposed)} of {them} by themselves, and"
        f" {percent}% of the pairs that they affect. The worst is {worst.failure}, where"
        f" {worst.pairs_unprotected:,} pairs {fate}."
    )


def _expiry(repair: Repair) -> str:
    assert repair.expired_pair
    source, destination = repair.expired_pair
    return (
        f"packets are not delivered for {_pairs(repair.pairs_expired)}: the path from {source} to"
        f" {destination} crosses {repair.longest_path} switches, which is {_TOO_LONG}"
    )


def _pairs(count: int) -> str:
    return f"{count:,} pairs of hosts" if count > 1 else "1 pair of hosts"
