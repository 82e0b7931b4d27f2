"""`splitway trace` on the user's own programs."""

from collections.abc import Mapping
from dataclasses import dataclass

from splitway.cli import output
from splitway.cli.options import parsed
from splitway.cli.trace_view import trace_json, trace_lines
from splitway.controller.forwarding.trace import failed_links, flow_between
from splitway.errors import InputError
from splitway.formats.traffic.frames import read_frame
from splitway.model.host_frames import require_sendable
from splitway.model.scenario import Scenario
from splitway.simulator.tracing.run import Question, trace_packet
from splitway.units.quantities import at_least_zero, parse_time

_USUAL_START = 1.0  # seconds, in which a controller's timers and probes can do their work


@dataclass(frozen=True)
class ProgramOptions:
    """The options that only a trace of a program takes."""

    frame: str | None
    at: str | None
    repeat: int
    is_full: bool


def trace_program(
    scenario: Scenario,
    flow: Mapping[str, str],
    failed: list[str],
    options: ProgramOptions,
    seed: int,
    as_json: bool,
) -> None:
    """Follow the packet, and print what became of it."""
    trace = trace_packet(scenario, _question(scenario, flow, failed, options), seed)
    if as_json:
        output.print_json(trace_json(trace))
        return
    for text in trace_lines(trace, options.is_full):
        output.say(text)


def _question(
    scenario: Scenario, flow: Mapping[str, str], failed: list[str], options: ProgramOptions
) -> Question:
    site = scenario.site
    packet = flow_between(site, flow)
    sender = next(host for host in site.wiring.hosts_at[packet.node] if host.port == packet.port)
    frame = None
    if options.frame is not None:
        frame = read_frame(options.frame, "--frame")
        try:
            require_sendable(frame, site.wiring.host_mtu)
        except ValueError as error:
            raise InputError("--frame", str(error)) from None
    at = _USUAL_START
    if options.at is not None:
        at = parsed("--at", lambda text: at_least_zero(parse_time(text)), options.at)
    dead_links = failed_links(site, failed)
    return Question(sender, frame or packet.flow, packet.dscp, dead_links, at, options.repeat)
