"""Where packets died, in a table and in words."""

import shlex
from collections.abc import Iterator, Mapping, Sequence

from splitway.simulator.drop_places import DropPlace
from splitway.simulator.results import Simulation

DEATHS_TITLE = "Where packets died, from the start"

_ROWS_SHOWN = 8
_PROTOCOLS = {6: "tcp", 17: "udp"}
# A trace meets an idle network without faults, so it would not show these.
_OF_THE_MOMENT = ("queue_full", "link_down", "link_loss", "switch_down")


def death_table(results: Mapping[str, Simulation]) -> tuple[list[str], list[list[str]]]:
    """The headers, and the rows of the places where each run's programs lost most packets."""
    rows = []
    for name, result in results.items():
        places = _worth_showing(result)
        for place in places[:_ROWS_SHOWN]:
            unit = "" if place.is_of_flows else " of no flow"
            rows.append([name, place.at, place.cause, f"{place.packets:,}{unit}"])
        rest = places[_ROWS_SHOWN:]
        if rest:
            packets = sum(place.packets for place in rest)
            rows.append([name, "", f"{len(rest):,} more, which --json lists", f"{packets:,}"])
    first = 0 if len(results) > 1 else 1
    return ["Run", "At", DEATHS_TITLE, "Packets"][first:], [row[first:] for row in rows]


def trace_command(result: Simulation, options: Sequence[str]) -> str | None:
    """The command that follows one of the lost packets. `options` name the run's scenario."""
    for place in _worth_showing(result):
        packet = place.example
        if packet and place.reason not in _OF_THE_MOMENT:
            ends = map(str, (packet.src, packet.dst, packet.src_port, packet.dst_port))
            protocol = _PROTOCOLS[packet.protocol]
            return shlex.join(["splitway", "trace", *ends, "--protocol", protocol, *options])
    return None


def silence_remarks(results: Mapping[str, Simulation]) -> Iterator[str]:
    """What to say of figures that are zero because nothing was sent."""
    if not any(result.packets.sent for result in results.values()):
        yield "No flow sent a packet. Give demands or a traffic.load, or a longer traffic.duration."


def _worth_showing(result: Simulation) -> list[DropPlace]:
    """A probe's end may be by design, so such frames show only when something is amiss.

    That is when most flows' packets are lost, or when none of those frames arrives.
    """
    if not result.program:
        return []
    is_failing = 2 * result.packets.received <= result.packets.sent
    is_failing |= not result.program.other_frames_received
    return [place for place in result.program.drop_places if place.is_of_flows or is_failing]
