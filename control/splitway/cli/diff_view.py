"""What `splitway diff` prints. The text names a few of each kind, and the JSON has them all."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from ipaddress import IPv4Network
from typing import Any

from splitway.cli import output
from splitway.errors import switches_in_words
from splitway.notes import some
from splitway.p4runtime.entries import Action, Change, Operation
from splitway.pipeline.compiled import pipeline_codec
from splitway.service.preview.difference import Difference, LinkLoad
from splitway.service.preview.edits import Edit, EditKind
from splitway.units.times import time_text

_MOST_EDITS = 5  # of a section
_MOST_SWITCHES = 8
_MOST_LINKS = 5
_LEAST_CHANGE = 0.0005  # of a utilisation, which is shown to a tenth of a point
_OPERATIONS = {Operation.INSERT: "insert", Operation.MODIFY: "modify", Operation.DELETE: "delete"}
_BASES = {"scenario": "the scenario's demands", "measured": "the measured demands"}


def show(found: Difference, basis: str | None) -> None:
    """Print the summary. `basis` says which demands the loads are for."""
    if not found.is_different:
        output.say("No different: a reload would change nothing.")
        return
    for line in _edit_lines(found.edits):
        output.say(line)
    output.say()
    if not found.has_programs:
        _show_entries(found)
        _show_loads(found.link_loads, basis)
    for line in (*_loss_lines(found), *_load_lines(found)):
        output.say(line)
    if found.down:
        output.say(f"Down, and programmed on return: {switches_in_words(found.down)}.")
    if found.problems:
        output.say(f"The controller would report {_counted(len(found.problems), 'problem')}:")
    for problem in found.problems[:_MOST_EDITS]:
        output.say(f"  {problem}")


def as_json(found: Difference, basis: str | None) -> dict[str, Any]:
    """All of it."""
    return {
        "is_different": found.is_different,
        "is_disruptive": found.is_disruptive,
        "refusal": None,
        "edits": [_edit_json(edit) for edit in found.edits],
        "pipeline_loads": [load._asdict() for load in found.loads],
        "is_rolling": found.is_rolling,
        "lost_paths": [{"src": src, "dst": dst} for src, dst in found.lost_paths],
        "lost_prefixes": [str(prefix) for prefix in found.lost_prefixes],
        "lost_protection": [exposure._asdict() for exposure in found.lost_protection],
        "problems": found.problems,
        "down": found.down,
        "demands": basis if found.link_loads else None,
        "links": [load._asdict() for load in found.link_loads],
        "written": found.written,
        "tables": list(_table_rows(found.changes)),
        "entries": [
            _entry_json(node, change) for node, own in found.changes.items() for change in own
        ],
    }


def _edit_lines(edits: Sequence[Edit]) -> Iterator[str]:
    if not edits:
        yield "The scenario is no different, but the switches hold other entries."
    for section in dict.fromkeys(edit.section for edit in edits):
        own = [edit for edit in edits if edit.section == section]
        shown = own if section == "setting" else own[:_MOST_EDITS]
        yield from map(_edit_line, shown)
        if len(own) > len(shown):
            yield f"  and {_counted(len(own) - len(shown), f'more {section}')}"


def _edit_line(edit: Edit) -> str:
    name = edit.name if edit.section == "setting" else f"{edit.section} {edit.name}"
    if edit.kind is not EditKind.CHANGED:
        sign = "+" if edit.kind is EditKind.ADDED else "-"
        values = edit.after or edit.before
        details = [_value_text(key, values[key]) for key in ("addresses", "rate") if key in values]
        if edit.section == "route":
            details.append(_counted(len(values["prefixes"]), "prefix", "prefixes"))
        if edit.section == "rule":
            details += (f"{key} {_value_text(key, value)}" for key, value in values.items())
        return f"{sign} {name}" + (f": {', '.join(details)}" if details else "")
    # Another kind has other keys, which would only bury that.
    keys = ["value"] if "value" in edit.before else list(edit.before)
    return f"~ {name}: " + "; ".join(_change_text(k, edit.before[k], edit.after[k]) for k in keys)


def _change_text(key: str, before: Any, after: Any) -> str:
    if isinstance(before, frozenset):
        parts = {"gains": after, "loses": before}
        return ", and ".join(f"{verb} {_some(own)}" for verb, own in parts.items() if own)
    change = f"{_value_text(key, before)} to {_value_text(key, after)}"
    return change if key == "value" else f"{key} {change}"


def _value_text(key: str, value: Any) -> str:
    if value is None:
        return "none"
    if isinstance(value, list) and key != "planes":
        joint = " " if key in ("path", "at", "sdn") else " and "
        return joint.join(_value_text(key, item) for item in value)
    if key in ("capacity", "rate"):
        return f"{value:,.6g} Mbit/s"
    if key == "delay":
        return time_text(value)
    if isinstance(value, float):
        return f"{value:g}"
    return json.dumps(value) if isinstance(value, dict | list) else str(value)


def _show_entries(found: Difference) -> None:
    changed = {node: own for node, own in found.changes.items() if own}
    if not changed:
        output.say("No entry changes.")
        return
    total = Counter(change.operation for own in changed.values() for change in own)
    inserted, modified, deleted = (total[operation] for operation in _OPERATIONS)
    counts = f"{inserted:,} inserted, {modified:,} modified and {deleted:,} deleted"
    output.say(f"Entries: {counts}, on {_counted(len(changed), 'switch', 'switches')}.")
    busiest = sorted(changed, key=lambda node: -len(changed[node]))[:_MOST_SWITCHES]
    rows = []
    for node in filter(busiest.__contains__, changed):
        operations = Counter(change.operation for change in changed[node])
        tables = Counter(change.table for change in changed[node])
        names = some(sorted(tables, key=lambda name: (-tables[name], name)))
        rows.append([node, names, *(f"{operations[operation]:,}" for operation in _OPERATIONS)])
    if len(changed) > len(rows):
        rows.append([f"{len(changed) - len(rows):,} more", "", "", "", ""])
    output.print_table(["Switch", "Tables", "Inserted", "Modified", "Deleted"], rows, left=2)


def _show_loads(loads: Sequence[LinkLoad], basis: str | None) -> None:
    if not (loads and basis):
        cause = (
            "this routing decides on each flow" if basis else "there are no demands between edges"
        )
        output.say(f"The loads are not known, since {cause}.")
        return
    before = max(loads, key=lambda load: load.before or 0)
    after = max(loads, key=lambda load: load.after or 0)
    output.say(
        f"Busiest link, by {_BASES[basis]}: {before.before or 0:.1%} ({_link_name(before)}) before,"
        f" {after.after or 0:.1%} ({_link_name(after)}) after."
    )
    moved = [load for load in loads if _load_change(load) >= _LEAST_CHANGE]
    moved.sort(key=lambda load: -round(_load_change(load), 6))
    rows = [
        [_link_name(load), _percent(load.before), _percent(load.after)]
        for load in moved[:_MOST_LINKS]
    ]
    if len(moved) > len(rows):
        rows.append([f"{len(moved) - len(rows):,} more", "", ""])
    if rows:
        output.print_table(["Link", "Before", "After"], rows)


def _loss_lines(found: Difference) -> Iterator[str]:
    if found.has_programs:
        return
    if found.lost_paths:
        pairs = some(f"{src} > {dst}" for src, dst in found.lost_paths)
        yield f"No path any more for {_counted(len(found.lost_paths), 'pair')}: {pairs}."
    if found.lost_prefixes:
        yield f"No route any more to {_some(found.lost_prefixes)}."
    if found.lost_protection:
        pairs = some(f"{pair.src} > {pair.dst}" for pair in found.lost_protection)
        yield f"Less protection for {_counted(len(found.lost_protection), 'pair')}: {pairs}."
        links = some(link for pair in found.lost_protection for link in pair.links)
        if links:
            yield f"They would wait for the controller after a failure of {links}."
    if not (found.lost_paths or found.lost_prefixes or found.lost_protection):
        yield "Nobody loses a path or protection."


def _load_lines(found: Difference) -> Iterator[str]:
    what = "program" if found.has_programs else "pipeline"
    new = [load.node for load in found.loads if not load.before]
    if new:
        yield f"New, and taken to be blank: {switches_in_words(new)}."
    again = [load for load in found.loads if load.before]
    if not again:
        yield f"No switch loads its {what} again."
        return
    reasons = {
        "profile": f"for the {again[0].after} profile",
        "program": "as it has changed",
        "entries": "as the initial entries have changed",
    }
    for cause in dict.fromkeys(load.cause for load in again):
        nodes = switches_in_words([load.node for load in again if load.cause == cause])
        yield f"The {what} is loaded again into {nodes}, {reasons[cause]}."
    if found.is_rolling:
        yield (
            "They load one at a time, in up to a second each, which cuts off their own hosts."
            " Until the last, there are no splits and no fast reroute."
        )
    else:
        yield "They lose their entries and state at once, and forward nothing until they have new."


def _edit_json(edit: Edit) -> dict[str, Any]:
    def plain(values: Mapping[str, Any]) -> dict[str, Any]:
        return {
            key: list(map(str, sorted(value))) if isinstance(value, frozenset) else value
            for key, value in values.items()
        }

    return vars(edit) | {"before": plain(edit.before), "after": plain(edit.after)}


def _table_rows(changes: Mapping[str, list[Change]]) -> Iterator[dict[str, Any]]:
    for node, own in changes.items():
        counts = Counter((change.table, change.operation) for change in own)
        for table in dict.fromkeys(table for table, _ in counts):
            numbers = {name: counts[table, operation] for operation, name in _OPERATIONS.items()}
            yield {"node": node, "table": table, **numbers}


def _entry_json(node: str, change: Change) -> dict[str, Any]:
    """An entry by P4Info's names. A meter's cell and a clone session have only an index."""
    table = pipeline_codec().tables.get(change.table)
    names = [*(field.name for field in table.fields), "priority"] if table else ["index"]
    return {
        "node": node,
        "table": change.table,
        "operation": _OPERATIONS[change.operation],
        "match": dict(zip(names, change.key, strict=False)),
        "action": change.action.name,
        "arguments": _arguments(change.action),
    }


def _arguments(action: Action) -> object:
    info = pipeline_codec().actions.get(action.name)
    if not info:
        return action.arguments
    return {param.name: value for param, value in zip(info.params, action.arguments, strict=True)}


def _some(prefixes: Sequence[IPv4Network] | frozenset[IPv4Network]) -> str:
    return some(map(str, sorted(prefixes)))


def _counted(count: int, thing: str, plural: str | None = None) -> str:
    if plural is None:
        plural = f"{thing}es" if thing.endswith("ch") else f"{thing}s"
    return f"{count:,} {thing if count == 1 else plural}"


def _link_name(load: LinkLoad) -> str:
    return f"{load.src} > {load.dst}"


def _load_change(load: LinkLoad) -> float:
    return abs((load.after or 0) - (load.before or 0))


def _percent(utilisation: float | None) -> str:
    return "" if utilisation is None else f"{utilisation:.1%}"
