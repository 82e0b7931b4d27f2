"""Ingress and egress: a graph of tables and conditions, each of which becomes a block."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from softswitch import rows, tables
from softswitch.compiler.actions import ActionWriter
from softswitch.compiler.context import Context
from softswitch.compiler.digests import write_digest
from softswitch.compiler.expressions import Expressions
from softswitch.compiler.hits import write_hit
from softswitch.compiler.lookup import Lookup
from softswitch.compiler.profiles import row_with_action
from softswitch.description import Json
from softswitch.errors import UnsupportedError
from softswitch.native.builder import Block
from softswitch.native.integers import Int, joined
from softswitch.sources import located

# What a table with an action profile runs when it has no member to run.
_NOTHING: Json = {"name": "NoAction", "id": tables.NO_ACTION, "runtime_data": [], "primitives": []}


class ControlWriter:
    """Writes the control called `name`."""

    def __init__(self, context: Context, name: str) -> None:
        self._context = context
        self._builder = context.builder
        self._witness = context.witness
        self._pipeline = context.named("pipelines", name)
        self._actions = {action["id"]: action for action in context.document["actions"]}
        self._numbers = {spec.name: n for n, spec in enumerate(context.description.tables)}
        nodes = self._pipeline["tables"] + self._pipeline["conditionals"]
        self._nodes = {node["name"]: node for node in nodes}
        self._blocks: dict[str | None, Block] = {n: self._builder.block() for n in self._nodes}
        self._end = self._builder.block()
        self._blocks[None] = self._end

    def write(self) -> None:
        """Write every node, and leave the builder at the control's end."""
        with located(self._pipeline):
            _require_no_loops(self._nodes)
        if self._context.description.digests:
            self._context.packet.digest.set(0)
        self._witness.on_start(self._pipeline["name"])
        self._builder.jump(self._blocks[self._pipeline["init_table"]])
        for name, node in self._nodes.items():
            self._builder.resume(self._blocks[name])
            with located(node):
                if "next_tables" in node:
                    self._write_table(node)
                else:
                    self._write_condition(node)
        self._builder.resume(self._end)
        if self._pipeline["name"] == "ingress":
            write_digest(self._context)
        self._witness.on_end(self._pipeline["name"])

    def _write_condition(self, node: Json) -> None:
        condition = Expressions(self._context)(node["expression"])
        self._witness.on_condition(node, node["expression"], condition)
        self._branch(condition, node["true_next"], node["false_next"])

    def _write_table(self, table: Json) -> None:
        builder = self._builder
        number = self._numbers[table["name"]]
        spec = self._context.description.tables[number]
        if spec.is_fixed:
            arguments = [builder.number(value) for value in spec.default.arguments]
            self._write_action(table, spec.default.action_id, arguments, builder.number(0))
            return
        fields = [self._context.layout.field(key["target"]) for key in table["key"]]
        lookup = Lookup(self._context, number)
        key = joined([(field.key(), field.width) for field in fields], builder.emit)
        if spec.ignored_bits:
            key = (key & ~spec.ignored_bits).cut(key.width)
        row = lookup.find(key)
        address = lookup.address_of(row)
        self._witness.on_lookup(table, key, row, address)
        write_hit(self._context, table, spec, row, address)
        address = row_with_action(self._context, number, row, address)
        calls = {action: builder.block() for action in spec.widths}
        builder.jump_by(builder.load(address, rows.ACTION), calls)
        builder.jump(calls.get(tables.NO_ACTION, self._end))
        for action, block in calls.items():
            builder.resume(block)
            arguments = []
            word = spec.first_argument
            for width in spec.widths[action]:
                arguments.append(builder.load(address, word, tables.words_for(width)).cut(width))
                word += tables.words_for(width)
            self._write_action(table, action, arguments, row)

    def _write_action(
        self, table: Json, action_id: int, arguments: Sequence[Int], is_hit: Int
    ) -> None:
        action = _NOTHING if action_id == tables.NO_ACTION else self._actions[action_id]
        after = table["next_tables"]
        self._witness.on_action(table, action, arguments, is_hit)
        value = Expressions(self._context, arguments)
        ActionWriter(self._context, value, self._end).write_body(action["primitives"])
        if "__HIT__" in after:
            self._branch(is_hit, after["__HIT__"], after["__MISS__"])
        elif action is _NOTHING:
            self._builder.jump(self._blocks[table["base_default_next"]])
        else:
            self._builder.jump(self._blocks[after[action["name"]]])

    def _branch(self, condition: Int, if_true: str | None, if_false: str | None) -> None:
        self._builder.jump_if(condition, self._blocks[if_true])
        self._builder.jump(self._blocks[if_false])


def _require_no_loops(nodes: Mapping[str, Json]) -> None:
    try:
        TopologicalSorter({name: _successors(node) for name, node in nodes.items()}).prepare()
    except CycleError:
        raise UnsupportedError("loops in controls") from None


def _successors(node: Json) -> list[str | None]:
    if "next_tables" in node:
        return [*node["next_tables"].values(), node.get("base_default_next")]
    return [node["true_next"], node["false_next"]]
