"""A packet's journey through the user's programs, as text and as JSON."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from softswitch.steps import Step, StepKind
from splitway.cli.trace_steps import Line, StepWriter
from splitway.cli.trace_words import without_controls
from splitway.simulator.tracing.journey import Fate, Hop, Journey, Outcome, Role, Trace

_WIDTH = 100
_MOST_HOPS = 24
_MOST_LINES = 80  # of one hop
_MOST_ENDS = 12
_LONGEST_PATH = 12


def trace_lines(trace: Trace, is_full: bool) -> Iterator[str]:
    """The text. Unless it `is_full`, ARP and the answer take a line each if they get through."""
    parts = [list(_told(journey, trace, is_full)) for journey in trace.journeys]
    if trace.failure:
        parts.append([trace.failure])
    for before, part in itertools.pairwise([[], *parts]):
        if before and len(before) + len(part) > 2:
            yield ""
        yield from part


def _told(journey: Journey, trace: Trace, is_full: bool) -> Iterator[str]:
    takers = list(dict.fromkeys(name for name, _ in journey.deliveries()))
    is_routine = journey.role is Role.ARP and not any(
        end.fate is Fate.LOOP for _, end in journey.ends()
    )
    if journey.role is Role.ANSWER:
        asker = next(each.host for each in trace.journeys if each.role is Role.PACKET)
        is_routine = asker in takers
    if is_full or not is_routine:
        yield from _journey_lines(journey, is_full)
    else:
        more = f" and {len(takers) - _MOST_ENDS} more" if len(takers) > _MOST_ENDS else ""
        reached = ", ".join(takers[:_MOST_ENDS]) or "no host"
        yield f"{journey.host} sends {journey.what}, which reaches {reached}{more}"


def _journey_lines(journey: Journey, is_full: bool) -> Iterator[str]:
    yield f"{journey.host} sends {journey.what}"
    shown = [hop for hop in journey.hops if not hop.repeats][: None if is_full else _MOST_HOPS]
    blocks = [_shortened(list(_hop_lines(hop, is_full)), is_full) for hop in shown]
    width = max(len(str(line.source or "")) for block in blocks for line in block)
    for hop, block in zip(shown, blocks, strict=True):
        yield ""
        yield f"{hop.node}, on port {hop.port} from {hop.sender}"
        for line in block:
            yield from _wrapped(line, width)
    yield ""
    hidden = len(journey.hops) - len(shown)
    if hidden:
        are_repeats = all(hop.repeats or hop in shown for hop in journey.hops)
        which = "like those above" if are_repeats else "that --full shows unless they are alike"
        yield f"It makes {hidden:,} more hop{'s' * (hidden > 1)}, {which}."
    ends = Counter((_end_text(journey, hop, end), end.why) for hop, end in _telling_ends(journey))
    for (text, why), count in itertools.islice(ends.items(), None if is_full else _MOST_ENDS):
        yield text if count == 1 else f"{text} ({count} copies)"
        if why:
            yield f"  {without_controls(why)}"
    if len(ends) > _MOST_ENDS and not is_full:
        yield f"and {len(ends) - _MOST_ENDS:,} more copies, which --full lists"


def _wrapped(line: Line, source_width: int) -> Iterator[str]:
    """A line beside its source. A long one breaks between its items."""
    row = f"  {line.source or ''!s:{source_width}}  {'  ' * line.depth}"
    indent = " " * (len(row) + 4)
    first, *others = re.split(r"(?<=[;,]) ", line.text)
    row += first
    for item in others:
        if len(row) + 1 + len(item) > _WIDTH:
            yield row
            row = indent + item
        else:
            row += f" {item}"
    yield row


def _telling_ends(journey: Journey) -> list[tuple[Hop, Outcome]]:
    """Its ends, with those first that matter most: a flood has very many."""
    order = (Fate.LOOP, Fate.DELIVERED, Fate.PACKET_IN, Fate.REFUSED, Fate.LOST, Fate.DROPPED)
    ends = journey.ends()
    if len(ends) > _MOST_ENDS:
        ends.sort(key=lambda end: (*order, Fate.CUT).index(end[1].fate))
    return ends


def _shortened(lines: list[Line], is_full: bool) -> list[Line]:
    if is_full or len(lines) <= _MOST_LINES:
        return lines
    kept = _MOST_LINES // 2
    gap = Line(f"... {len(lines) - 2 * kept:,} more lines, which --full shows")
    return [*lines[:kept], gap, *lines[-kept:]]


def _hop_lines(hop: Hop, is_full: bool) -> Iterator[Line]:
    writer = StepWriter(is_full)
    outcomes = iter(hop.outcomes)
    steps: list[Step] = []
    for step in hop.steps:
        if step.kind not in (StepKind.DROP, StepKind.DEPARTURE):
            steps.append(step)
            continue
        yield from writer.lines(steps)
        steps = []
        outcome = next(outcomes, None)
        if step.kind is StepKind.DROP:
            yield Line("dropped")
        elif outcome and outcome.port is not None:
            yield from _departure_lines(step, outcome, is_full)
    yield from writer.lines(steps)
    if hop.writes:
        places = [f"{count} at {node}" for node, count in hop.writes.items()]
        yield Line(f"the controller answers with writes: {', '.join(places)}")


def _departure_lines(step: Step, outcome: Outcome, is_full: bool) -> Iterator[Line]:
    headers = step.name.replace(" ", ", ") or "no header"
    yield Line(f"out of port {outcome.port} to {outcome.to or 'nowhere'}, with {headers}")
    if step.left_out:
        yield Line(f"valid, but not emitted by the deparser: {', '.join(step.left_out)}", 1)
    if is_full:
        yield Line(f"{len(outcome.frame):,} bytes: {outcome.frame.hex()}", 1)


def _end_text(journey: Journey, hop: Hop, outcome: Outcome) -> str:
    places = [journey.host]
    for each in hop.path():
        places += [each.sender, each.node] if each.is_packet_out else [each.node]
    if outcome.to and outcome.fate is not Fate.LOST:
        places.append(outcome.to)
    verdicts = {
        Fate.DELIVERED: "delivered",
        Fate.PACKET_IN: "a packet-in, and no packet-out follows",
        Fate.REFUSED: f"it arrives, but {outcome.to}'s IP stack refuses it",
        Fate.DROPPED: f"dropped at {hop.node}",
        Fate.LOST: f"lost at {hop.node}",
        Fate.LOOP: "a loop",
        Fate.CUT: "not followed further",
    }
    path = set(hop.path())
    has_looped = outcome.fate is not Fate.LOOP and any(each.repeats in path for each in path)
    return f"{_path_text(places)}: {'it goes round a loop; ' * has_looped}{verdicts[outcome.fate]}"


def _path_text(places: Sequence[str]) -> str:
    if len(places) > _LONGEST_PATH:
        places = [*places[:7], f"({len(places) - 10:,} more)", *places[-3:]]
    return " -> ".join(places)


def trace_json(trace: Trace) -> dict[str, Any]:
    """Every step of every journey, and the hosts that took the packet that was asked about."""
    asked = [journey for journey in trace.journeys if journey.role is Role.PACKET]
    return {
        "delivered_to": [name for journey in asked for name, _ in journey.deliveries()],
        "refused_by": [
            end.to for journey in asked for _, end in journey.ends() if end.fate is Fate.REFUSED
        ],
        "failure": trace.failure,
        "journeys": [_journey_json(journey) for journey in trace.journeys],
    }


def _journey_json(journey: Journey) -> dict[str, Any]:
    """`previous` and `hop` count among its `hops`, from 0."""
    numbers: dict[Hop | None, int] = {hop: number for number, hop in enumerate(journey.hops)}
    hops = [
        {
            "switch": hop.node,
            "port": hop.port,
            "from": hop.sender,
            "previous": numbers.get(hop.previous),
            "frame": hop.frame.hex(),
            "steps": [_step_json(step) for step in hop.steps],
            "outcomes": [_outcome_json(outcome) for outcome in hop.outcomes],
            "controller_writes": hop.writes,
        }
        for hop in journey.hops
    ]
    ends = [
        {"hop": numbers[hop], "path": [each.node for each in hop.path()], **_outcome_json(outcome)}
        for hop, outcome in journey.ends()
    ]
    sent = {"role": journey.role, "host": journey.host, "sent": journey.what}
    return {**sent, "ends": ends, "hops": hops}


def _outcome_json(outcome: Outcome) -> dict[str, Any]:
    return asdict(outcome) | {"frame": outcome.frame.hex()}


def _step_json(step: Step) -> dict[str, Any]:
    """A step, without the keys that say nothing of its kind."""
    is_keyed_table = step.kind is StepKind.TABLE and step.result is not None
    is_departure = step.kind is StepKind.DEPARTURE
    fields = {
        "kind": step.kind,
        "name": None if is_departure else step.name or None,
        "file": step.source and step.source.file,
        "line": step.source and step.source.line,
        "values": [{"name": value.name, "value": value.number} for value in step.values] or None,
        "result": None if step.kind in (StepKind.STATEMENT, StepKind.EXTRACT) else step.result,
        "entry": [match._asdict() for match in step.entry] or None,
        "priority": step.priority or None,
        "entries": step.entry_count if is_keyed_table else None,
        "invalid": step.invalid or None,
        "extern": step.extern or None,
        "changes": [change._asdict() for change in step.changes] or None,
        "emitted": step.name.split() if is_departure else None,
        "left_out": step.left_out or None,
        "cause": step.cause and str(step.cause),
    }
    return {key: value for key, value in fields.items() if value is not None}
