"""Ingress and egress: tables and conditions."""

from collections.abc import Callable

from softswitch.errors import UnsupportedError
from softswitch.tables import Call, KeyField, Match, TableSpec, build_match, prefix_mask
from softswitch.translate.actions import ActionWriter
from softswitch.translate.expressions import Expressions, join_bits
from softswitch.translate.fields import Layout, Value, constant
from softswitch.translate.writer import FlowGraph, Json, Writer

# BMv2 prefers the lowest priority and P4Runtime the highest; each is this less the other.
_PRIORITY_MIRROR = 2**31 - 1

Follow = Callable[[str | None], None]


class ControlWriter:
    """Writes controls, and collects the tables that they apply in `specs`."""

    def __init__(self, document: Json, layout: Layout, out: Writer) -> None:
        self._document = document
        self._layout = layout
        self._out = out
        self._actions = {action["id"]: action for action in document["actions"]}
        pipelines = document["pipelines"]
        self._tables = {each["name"]: each for part in pipelines for each in part["tables"]}
        self._conditions = {
            each["name"]: each for part in pipelines for each in part["conditionals"]
        }
        self._numbers = {name: number for number, name in enumerate(self._tables)}
        self.specs = [self._describe(table) for table in self._tables.values()]

    def write(self, name: str) -> None:
        """Write the control called `name`."""
        pipeline = {each["name"]: each for each in self._document["pipelines"]}[name]
        with self._out.escapable():
            FlowGraph("controls", self._successors).write(pipeline["init_table"], self._write_node)

    def _successors(self, name: str) -> list[str | None]:
        if name in self._conditions:
            return [self._conditions[name]["true_next"], self._conditions[name]["false_next"]]
        return list(self._tables[name]["next_tables"].values())

    def _write_node(self, name: str, follow: Follow) -> None:
        if name in self._tables:
            self._write_table(self._tables[name], follow)
        else:
            condition = Expressions(self._layout)(self._conditions[name]["expression"])
            self._out.choice(zip((condition.code, ""), self._successors(name), strict=True), follow)

    def _write_table(self, table: Json, follow: Follow) -> None:
        number = self._numbers[table["name"]]
        spec, after = self.specs[number], table["next_tables"]
        if not spec.fields and table["default_entry"]["action_entry_const"]:
            # p4c wraps every plain statement in such a table.
            action_id, arguments = spec.default
            action = self._actions[action_id]
            self._write_action(action, [constant(each) for each in arguments])
            follow(after["__MISS__" if "__MISS__" in after else action["name"]])
            return

        self._write_lookup(table, spec, number)
        self._out.line(f"action, arguments = (hit or table{number}.default).call")
        calls = [(f"action == {each}", each) for each in spec.actions.values()]
        self._out.choice(calls, self._write_call)
        if "__HIT__" in after:
            self._out.choice([("hit", after["__HIT__"]), ("", after["__MISS__"])], follow)
        else:
            leading_to: dict[str | None, list[int]] = {}
            for action_name, action_id in spec.actions.items():
                leading_to.setdefault(after[action_name], []).append(action_id)
            branches = [(f"action in {tuple(ids)}", node) for node, ids in leading_to.items()]
            self._out.choice(branches, follow)

    def _write_lookup(self, table: Json, spec: TableSpec, number: int) -> None:
        if not spec.fields:
            self._out.line("hit = None")
            return
        fields = [self._layout.field(each["target"]) for each in table["key"]]
        key = join_bits([(field.raw, field.width) for field in fields])
        # Building a wide key costs more than asking whether the table is empty.
        guard = f" if table{number}.entries else None" if len(fields) > 2 else ""
        self._out.line(f"hit = lookup{number}({key.code}){guard}")
        if table["with_counters"]:
            with self._out.block("if hit"):
                self._out.line("hit.packets += 1")
                self._out.line("hit.octets += length")

    def _write_call(self, action_id: int) -> None:
        action = self._actions[action_id]
        arguments = [
            Value(f"argument{position}", int(parameter["bitwidth"]))
            for position, parameter in enumerate(action["runtime_data"])
        ]
        if arguments:
            self._out.line(f"{', '.join(each.code for each in arguments)}, = arguments")
        self._write_action(action, arguments)

    def _write_action(self, action: Json, arguments: list[Value]) -> None:
        writer = ActionWriter(self._document, self._layout, self._out, arguments)
        writer.write_body(action["primitives"])

    def _describe(self, table: Json) -> TableSpec:
        for present, feature in (
            (table["type"] != "simple", "action profiles"),
            (table["support_timeout"], "idle timeouts"),
            (any(each["mask"] for each in table["key"]), "masked keys"),
        ):
            if present:
                raise UnsupportedError(f"{feature}, as in the table {table['name']}")
        fields: tuple[KeyField, ...] = ()
        for each in reversed(table["key"]):
            width = self._layout.field(each["target"]).width
            kind = "ternary" if each["match_type"] == "optional" else each["match_type"]
            fields = (KeyField(kind, width, sum(field.width for field in fields)), *fields)
        const_entries = None
        if "entries" in table:
            const_entries = {
                _const_match(fields, each): _call(each["action_entry"]) for each in table["entries"]
            }
        return TableSpec(
            name=table["name"],
            fields=fields,
            size=int(table["max_size"]),
            actions=dict(zip(table["actions"], map(int, table["action_ids"]), strict=True)),
            default=_call(table["default_entry"]),
            const_entries=const_entries,
        )


def _call(entry: Json) -> Call:
    arguments = entry.get("action_data", ())
    return int(entry["action_id"]), tuple(int(each, 16) for each in arguments)


def _const_match(fields: tuple[KeyField, ...], entry: Json) -> Match:
    pairs = []
    for field, item in zip(fields, entry["match_key"], strict=True):
        if field.kind == "range":
            pairs.append((int(item["start"], 16), int(item["end"], 16)))
        elif "mask" in item:
            pairs.append((int(item["key"], 16), int(item["mask"], 16)))
        else:
            length = int(item.get("prefix_length", field.width))
            pairs.append((int(item["key"], 16), prefix_mask(length, field.width)))
    ranked = any(field.kind in ("ternary", "range") for field in fields)
    return build_match(fields, pairs, _PRIORITY_MIRROR - int(entry["priority"]) if ranked else 0)
