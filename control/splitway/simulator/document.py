"""A simulation as JSON."""

from dataclasses import asdict
from typing import Any

from splitway.simulator.completion import STATISTICS
from splitway.simulator.figures import figures, marking_threshold, tcp_name
from splitway.simulator.results import ProgramFindings, Simulation
from splitway.simulator.run import sample_period

_TIME_KEYS = {
    "delay",
    "longest_queueing_delay",
    "queueing_delay",
    "outage",
    "completion",
    "slowdown",
    *(
        name + figure + bound
        for name in STATISTICS
        for figure in ("", "_slowdown")
        for bound in ("", "_at_least")
    ),
}
_SCALED = "scaled_"
RECORDED = "recorded"


def as_json(result: Simulation) -> dict[str, Any]:
    """The object that `splitway simulate --json` prints."""
    scenario = result.scenario
    document = {
        **figures(result),
        "tcp": tcp_name(scenario),
        "peak_interval": sample_period(scenario),
        "rate_scale": scenario.rate_scale,
        "is_scaled_to_fit": scenario.is_scaled_to_fit,
        "packets": asdict(result.packets),
        "drops": result.drops,
        "ecn_threshold": marking_threshold(result),
        "ecn_marked": result.ecn_marked,
        "pin_events": None if result.program else result.pin_events,
        "flow_completion": {name: vars(times) for name, times in result.completions.items()},
        "events": [vars(event) for event in result.events],
        "log": [vars(entry) for entry in result.log],
        "links": [
            {
                "src": link.src,
                "dst": link.dst,
                "capacity": result.capacities[index],
                "load": result.loads[index],
                "offered_load": result.offered_loads[index],
                "packets": result.link_packets[index],
                "queueing_delay": result.queueing_delays[index],
            }
            for index, link in enumerate(scenario.site.network.links)
        ],
        "splits": [
            {
                "node": split.node,
                "group": split.group,
                "ports": [hop.next_hop for hop in split.wanted],
                "wanted": list(split.wanted.values()),
                "measured": list(split.measured.values()),
            }
            for split in result.splits
        ],
    }
    if result.program:
        document |= {"splits": None, **_of_program(result.program)}
    if scenario.is_scaled_to_fit:
        document = dict(_with_scaled_keys(document))
    if scenario.controller:
        document[RECORDED] = {
            name: asdict(series.tally(scenario.traffic)) for name, series in result.recorded.items()
        }
    return document


def _of_program(findings: ProgramFindings) -> dict[str, Any]:
    return {
        "copies": findings.copies,
        "duplicates": findings.duplicates,
        "other_frames": {
            "sent": findings.other_frames_sent,
            "received": findings.other_frames_received,
            "dropped": findings.other_frames_dropped,
        },
        "drop_places": [place.as_json() for place in findings.drop_places],
        "logged": [logged.as_json() for logged in findings.logged],
    }


def scaled_key(key: str) -> str:
    """The key that holds a figure if the rates were scaled to fit. It may be a path with dots."""
    if key.startswith(f"{RECORDED}."):  # whose units are the plug-in's own
        return key
    path, dot, name = key.rpartition(".")
    return f"{path}{dot}{_SCALED}{name}" if name in _TIME_KEYS else key


def _with_scaled_keys(value: Any) -> Any:
    """Move each time to its `scaled_key`, and leave None under the usual one.

    No program can then take a time of the scaled network for the scenario's own.
    """
    if isinstance(value, list):
        return [_with_scaled_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    changed: dict[str, Any] = {}
    for key, inner in value.items():
        changed[key] = None
        changed[scaled_key(key)] = _with_scaled_keys(inner)
    return changed
