"""What `splitway status` and the live map say of two snapshots. Telling rows come first."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

State = Mapping[str, Any]
"""What `snapshot.between` gives."""


class Listing(NamedTuple):
    """A table whose first `left` columns are text."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int


def problem_lines(state: State) -> list[str]:
    """Each with its switches' names in the lab, if those differ."""
    switches = state.get("problem_switches", {})
    return [
        f"{subject}: {problem}" + (f" ({switches[subject]})" if subject in switches else "")
        for subject, problem in state["problems"].items()
    ]


def legend(state: State) -> str:
    """What the tables' figures are of."""
    span = f"the last {state['seconds']:.3g} s" if state["seconds"] else "an unknown time"
    return f"Utilisation and shares are means over {span}. Drops and detours are totals."


def link_listing(state: State) -> Listing:
    """The links that are out of use, and then the busiest."""

    def use(link: State) -> str:
        if not link["up"]:
            return str(link.get("fault") or "dead")
        if link["utilisation"] is None:
            return "not measured"
        return f"{link['utilisation']:.1%}" + (" offered" if link.get("offered") else "")

    def order(link: State) -> tuple[bool, float]:
        return link["up"], 1 if link["utilisation"] is None else -link["utilisation"]

    names = both_names(state)
    rows = [
        (
            f"{names[link['src']]} > {names[link['dst']]}",
            str(link["port"]),
            use(link),
            f"{link['detoured_packets']:,}" if link.get("detoured_packets") else "",
        )
        for link in sorted(state["links"], key=order)
    ]
    return Listing(("Busiest links", "Port", "Utilisation", "Packets detoured"), rows, 1)


def split_listing(state: State) -> Listing:
    """Those with traffic, those with only one path left, and then the idle ones."""

    def row(hop: State, measured: str) -> tuple[str, ...]:
        nodes = (names.get(hop.get(key) or "", "") for key in ("node", "destination", "next"))
        return (*nodes, str(hop["label"] or ""), f"{hop['wanted']:.1%}", measured)

    names = both_names(state)
    hops = state["splits"]
    rows = [row(hop, f"{hop['measured']:.1%}") for hop in hops if hop["measured"] is not None]
    rows += (row(hop, "only path") for hop in state.get("single_paths", ()))
    unshared = (hop for hop in hops if hop["measured"] is None)
    rows += (row(hop, "idle" if hop["idle"] else "not measured") for hop in unshared)
    return Listing(("Split at", "Toward", "Next", "Label", "Wanted", "Measured"), rows, 3)


def switch_listing(state: State) -> Listing:
    """Those that are down, and then those that have dropped most."""

    def row(switch: State) -> tuple[str, ...]:
        if switch.get("legacy"):
            return names[switch["node"]], "an OSPF router", "", ""
        tables = switch["tables"].items()
        name, (used, size) = max(tables, key=lambda x: x[1][0] / x[1][1], default=("", (0, 0)))
        drops = ", ".join(f"{why} {count:,}" for why, count in switch["drops"].items() if count)
        if not switch["up"]:
            return names[switch["node"]], "down", "", ""
        fullest = f"{name} {used:,} of {size:,}" if size else "not known"
        return names[switch["node"]], fullest, drops, str(len(switch["labels"]))

    names = both_names(state)
    switches = sorted(state["switches"], key=lambda x: (x["up"], -sum(x["drops"].values())))
    return Listing(("Switch", "Fullest table", "Drops", "Labels"), list(map(row, switches)), 3)


def both_names(state: State) -> dict[str, str]:
    """`a (s1)`, by node."""
    pairs = ((each["node"], each.get("name", each["node"])) for each in state["switches"])
    return {node: node if name == node else f"{node} ({name})" for node, name in pairs}
