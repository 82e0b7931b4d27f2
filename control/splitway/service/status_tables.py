"""The tables of `splitway status` and the live map. The rows that matter most come first."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from splitway.errors import switches_in_words
from splitway.model.drains import DrainState

State = Mapping[str, Any]
"""What `snapshot.between` gives."""


class Listing(NamedTuple):
    """A table whose first `left` columns are text."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int


def problem_lines(state: State) -> list[str]:
    """A line for each open problem, with its switches' names in the lab if those differ."""
    switches = state.get("problem_switches", {})
    lines = []
    for subject, problem in state["problems"].items():
        line = f"{subject}: {problem}"
        lines.append(f"{line} ({switches[subject]})" if subject in switches else line)
    return lines


def drain_lines(state: State) -> list[str]:
    """A line for each drained link or switch, which says whether it is safe to unplug."""
    lines = []
    for drain in state.get("drained", ()):
        if drain["state"] == DrainState.NEEDED:  # which is among the problems
            continue
        is_empty = drain["state"] == DrainState.EMPTY
        news = "empty, and safe to unplug" if is_empty else "not yet empty"
        fault = f" ({drain['fault']})" if drain["fault"] else ""
        lines.append(f"drained {drain['name']}: {news}{fault}")
    return lines


def legend(state: State) -> str:
    """What the tables' figures are of."""
    if "recorded" in state:
        return "Loads and drops are not measured under a program of your own."
    span = f"the last {state['seconds']:.3g} s" if state["seconds"] else "an unknown time"
    text = f"Utilisation and shares are means over {span}. Drops and detours are totals."
    if state.get("hops_left_out"):
        text += f" Splits with {state['hops_left_out']:,} hops are left out; see --splits-at."
    return text


def profile_lines(state: State) -> list[str]:
    """A line for each profile of the pipeline that is in use. An older controller gives none."""
    if "recorded" in state:
        return _program_lines(state)
    nodes = defaultdict(list)
    for switch in state["switches"]:
        if switch.get("profile"):
            nodes[switch["profile"]].append(switch["node"])
    if len(nodes) == 1:
        return [f"The switches run the pipeline's {profile} profile." for profile in nodes]
    return [
        f"The {profile} profile runs on {switches_in_words(nodes[profile])}." for profile in nodes
    ]


def _program_lines(state: State) -> list[str]:
    """What the switches run, and what the user's controller has recorded."""
    nodes = defaultdict(list)
    for switch in state["switches"]:
        nodes[switch["program"]].append(switch["node"])
    lines = [f"{program} runs on {switches_in_words(nodes[program])}." for program in nodes]
    for name, tally in state["recorded"].items():
        values = ", ".join(f"{key} {tally[key]:,.4g}" for key in ("last", "mean", "max"))
        lines.append(f"{state['controller']} recorded {name}: {values}, of {tally['count']:,}.")
    return lines


def link_listing(state: State) -> Listing:
    """The table of links: those that are out of use, and then the busiest."""

    def use(link: State) -> str:
        if not link["up"] and link.get("drained"):
            return f"drained, {link['fault']}" if link["fault"] else "drained"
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
    """The table of splits: those with traffic, those with one path left, and then the idle."""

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
    """The table of switches: those that are down, and then those that have dropped most."""

    def row(switch: State) -> tuple[str, ...]:
        name = names[switch["node"]]
        if switch.get("legacy"):
            return name, "an OSPF router", "", ""
        if not switch["up"]:
            return name, "drained, down" if switch.get("drained") else "down", "", ""
        drops = ", ".join(f"{why} {count:,}" for why, count in switch["drops"].items() if count)
        return name, _fullest_table(switch["tables"]), drops, str(len(switch["labels"]))

    def order(switch: State) -> tuple[bool, int]:
        return switch["up"], -sum(switch["drops"].values())

    names = both_names(state)
    rows = [row(switch) for switch in sorted(state["switches"], key=order)]
    return Listing(("Switch", "Fullest table", "Drops", "Labels"), rows, 3)


def neighbor_listing(state: State) -> Listing:
    """The table of neighbours: next hops, hosts with a MAC address, and then the others."""

    def row(neighbor: State) -> tuple[str, ...]:
        name = neighbor["address"] + (" (next hop)" if neighbor["is_next_hop"] else "")
        silence = "" if neighbor["silent_for"] is None else f"{neighbor['silent_for']:,.0f} s"
        at = names[neighbor["node"]]
        return name, at, neighbor["mac"] or "", neighbor["state"], str(neighbor["port"]), silence

    def order(neighbor: State) -> tuple[bool, bool]:
        has_mac = neighbor["mac"] is not None
        return (False, has_mac) if neighbor["is_next_hop"] else (True, not has_mac)

    names = both_names(state)
    rows = [row(neighbor) for neighbor in sorted(state.get("neighbors", ()), key=order)]
    return Listing(("Neighbour", "At", "MAC address", "State", "Port", "Silent for"), rows, 4)


def _fullest_table(tables: Mapping[str, Sequence[int]]) -> str:
    """The fullest table in words, given each table's entries and size."""
    if not tables:
        return "not known"
    occupancy = {name: used / size for name, (used, size) in tables.items()}
    name = max(occupancy, key=occupancy.__getitem__)
    used, size = tables[name]
    return f"{name} {used:,} of {size:,}"


def both_names(state: State) -> dict[str, str]:
    """Each node's name with its name in the lab, as in `a (s1)`, by node."""
    names = {}
    for switch in state["switches"]:
        node = switch["node"]
        in_the_lab = switch.get("name", node)
        names[node] = node if in_the_lab == node else f"{node} ({in_the_lab})"
    return names
