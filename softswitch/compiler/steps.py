"""The code that records each step of a packet. `softswitch.steps` reads the records."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence

from softswitch import rows
from softswitch.compiler.causes import CauseWitness
from softswitch.compiler.context import Context
from softswitch.compiler.fields import Field
from softswitch.compiler.operands import extern_of, operands_of, target_of
from softswitch.compiler.witness import Evaluate
from softswitch.compiler.wording import expression_text, field_name, fields_in
from softswitch.description import VALIDITY, Json, natural
from softswitch.native.builder import Variable
from softswitch.native.integers import Int
from softswitch.native.memory import WORD_BYTES
from softswitch.sources import (
    Source,
    action_name,
    is_switch_statement,
    is_temporary,
    source_of,
    statement_source,
    table_name,
)
from softswitch.state import FIRST_CLONE_GROUP, Group, TableMemory
from softswitch.steps import StepKind
from softswitch.tables import Extra, TableSpec, words_for

_Named = Sequence[tuple[str, Int]]


class StepWitness(CauseWitness):
    """Numbers each site that a packet can pass, and writes the code that records it."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._layout = context.layout
        self._copied: dict[str, str] = {}  # the field that each local variable was last set to
        self._step_sites: list[Json] = []
        self._by_reference = dict(_every_field(context))
        self._fields: dict[Variable, list[Json]] = {}
        for reference, field in self._by_reference.items():
            place = [field_name(reference), field.width, field.shift, field.is_signed]
            self._fields.setdefault(field.variable, []).append(place)
        self._numbers = {variable: number for number, variable in enumerate(self._fields)}

    def legend(self) -> dict[str, Json]:
        """Also the arguments of `StepReader`."""
        return {**super().legend(), "steps": [self._step_sites, list(self._fields.values())]}

    def on_call(self) -> None:
        """Forget the last packet's steps."""
        super().on_call()
        self._store_in_plane("step_words", 0)

    def on_start(self, stage: str) -> None:
        """Record the stage, with the port and the kind of copy."""
        super().on_start(stage)
        if stage == "ingress":
            with self._builder.when(self._layout.standard("checksum_error").get()):
                self._record(StepKind.ERROR, "checksum_error")
        port = self._standard("egress_port" if stage == "egress" else "ingress_port")
        self._record(StepKind.STAGE, stage, values=[port, self._standard("instance_type")])

    def on_end(self, stage: str) -> None:
        """Record the parser's error, or the copies that a control has asked for."""
        builder = self._builder
        if stage == "parser":
            error = self._layout.standard("parser_error").get()
            for name, code in self._context.document["errors"]:
                if name != "NoError":
                    with builder.when(error.equals(natural(code))):
                        self._record(StepKind.ERROR, name)
            return
        session = self._packet.clone_group.get()
        with builder.when(session):
            values = [("session", (session - FIRST_CLONE_GROUP).cut(16))]
            self._record(StepKind.CLONE, values=values, result=self._first_replica(session))
        is_sent_round = self._packet.resubmit_fields.get()
        if stage == "ingress":
            group = self._group.get()
            with builder.when(is_sent_round):
                self._record(StepKind.RESUBMIT)
            with builder.when(is_sent_round.equals(0) & group.truth()):
                values = [("group", group)]
                self._record(StepKind.MULTICAST, values=values, result=self._first_replica(group))
        else:
            with builder.when(is_sent_round.truth() & self._is_dropped().equals(0)):
                self._record(StepKind.RECIRCULATE)
        super().on_end(stage)

    def on_state(self, state: Json) -> None:
        """Record it."""
        self._record(StepKind.STATE, state["name"], source_of(state))

    def on_select(self, state: Json, parts: Sequence[tuple[Int, int]]) -> None:
        """Record the key, if there is one."""
        names = map(expression_text, state["transition_key"])
        values = [(name, part.cut(width)) for name, (part, width) in zip(names, parts, strict=True)]
        if values:
            self._record(StepKind.SELECT, state["name"], source_of(state), values)

    def on_condition(self, item: Json, expression: Json, result: Int) -> None:
        """Record it, unless p4c has made it up, as it does for `return`."""
        source = source_of(item)
        text = expression_text(expression)
        if "hasReturned" in text or "hasExited" in text:
            return
        if source and source.text != "if" and not source.text.endswith("..."):
            text = source.text
        values = self._read_by(expression)
        self._record(StepKind.CONDITION, text, source, values, result, is_in_action="op" in item)

    def on_lookup(self, table: Json, key: Int, row: Int, address: Int) -> None:
        """Record the key, and the entry as it is now."""
        specs = self._context.description.tables
        number = [spec.name for spec in specs].index(table["name"])
        spec = specs[number]
        values = [
            (item.get("name") or field_name(item["target"]), key.bits(field.shift, field.width))
            for item, field in zip(table["key"], spec.fields, strict=True)
        ]
        if is_switch_statement(table):
            self._record(StepKind.SWITCH, source=source_of(table), values=values)
        elif not spec.fields:
            self._record(StepKind.TABLE, table["name"], source_of(table))
        else:
            builder = self._builder
            words = spec.key_words
            starts = [rows.VALUE + part * words for part in range(spec.key_parts)]
            memory = builder.span(self._context.of_plane("tables"), number, 1, TableMemory.size)
            fields = [self._layout.field(item["target"]) for item in table["key"]]
            headers = {field.header.name: field.header for field in fields if field.header}
            parts = {
                "entry_count": [builder.field(memory, TableMemory, "count")],
                "entry": [builder.load(address, start, words) for start in starts],
                "priority": [builder.load(address, rows.PRIORITY)],
                "headers": [header.is_valid.get().equals(0) for header in headers.values()],
            }
            known = {"key": spec.fields, "headers": list(headers)}
            source = source_of(table)
            self._record(StepKind.TABLE, table["name"], source, values, row, parts, **known)

    def on_direct_meter(self, name: str, colour: Int) -> None:
        """Record it."""
        self._record(StepKind.METER, name, values=[("colour", colour)])

    def on_group(self, selector: Json, group: Int, weight: Int, hashed: Int) -> None:
        """Record it, with the inputs of the hash."""
        group_id = self._builder.field(group, Group, "id")
        values = [("group", group_id), ("weight", weight), ("hash", hashed)]
        self._record(StepKind.GROUP, selector["algo"], values=[*values, *self._read_by(selector)])

    def on_member(self, spec: TableSpec, member: Int) -> None:
        """Record it."""
        member_id = self._builder.load(member, spec.first_extra + Extra.REFERENCE)
        self._record(StepKind.MEMBER, values=[("member", member_id)])

    def on_action(self, table: Json, action: Json, arguments: Sequence[Int], is_hit: Int) -> None:
        """Record it. Plain statements come as an action with no name, which ends the last one."""
        super().on_action(table, action, arguments, is_hit)
        parameters = action["runtime_data"]
        values = [
            (parameter.get("name", ""), argument.cut(parameter["bitwidth"]))
            for parameter, argument in zip(parameters, arguments, strict=True)
        ]
        call = None if table_name(table) else source_of(table)
        self._record(StepKind.ACTION, action_name(table, action) or "", call, values)

    @contextlib.contextmanager
    def around(self, primitive: Json, evaluate: Evaluate) -> Iterator[None]:
        """Record a primitive, with the fields that it may write as they were and as they are."""
        builder = self._builder
        name = primitive["op"]
        source = statement_source(primitive)
        values = self._operands(primitive, evaluate)
        if name == "log_msg":
            self._record(StepKind.LOG, primitive["parameters"][0]["value"], source, values)
        elif name == "exit":  # nothing runs after it
            self._record(StepKind.STATEMENT, name, source)
        # What it writes is known only once it has been written, so the code before it comes later.
        reading = builder.block()
        body = builder.block()
        done = builder.block()
        builder.jump(reading)
        builder.resume(body)
        with builder.noting_writes() as written, super().around(primitive, evaluate):
            yield
        builder.jump(done)
        variables = [variable for variable in written if variable in self._fields]
        builder.resume(reading)
        parts = {"before": [variable.get() for variable in variables]}
        builder.jump(body)
        builder.resume(done)
        parts["after"] = [variable.get() for variable in variables]
        if name != "log_msg":
            kind = StepKind.EXTRACT if name == "extract" else StepKind.STATEMENT
            target = target_of(primitive)
            header = self._by_reference[target].header if target in self._by_reference else None
            is_valid = header.is_valid.get() if header else None
            known = {
                "variables": [self._numbers[variable] for variable in variables],
                "target": target and field_name(target),
                "extern": extern_of(self._context, primitive),
            }
            self._record(kind, name, source, values, is_valid, parts, **known)
            if target and target[0] == "scalars":
                self._note_copy(field_name(target), primitive)

    def on_departure(self, record: Int) -> None:
        """Record the port, and the headers that were emitted."""
        super().on_departure(record)
        order = self._context.document["deparsers"][0]["order"]
        own = [name for name in self._layout.headers if not is_temporary(name)]
        headers = list(dict.fromkeys([*order, *own]))
        parts = {
            "headers": [self._layout.headers[name].is_valid.get() for name in headers],
            "cause": [self._cause_at(self._site.get())],
        }
        values = [("port", self._packet.port.get())]
        self._record(StepKind.DEPARTURE, values=values, parts=parts, headers=headers, emits=order)

    def _drop(self, site: Int) -> None:
        super()._drop(site)
        self._record(StepKind.DROP, parts={"cause": [self._cause_at(site)]})

    def _operands(self, primitive: Json, evaluate: Evaluate) -> _Named:
        parameters = primitive["parameters"]
        match primitive["op"]:
            case "modify_field_with_hash_based_offset":
                return self._read_by(self._context.named("calculations", parameters[2]["value"]))
            case "log_msg":
                return [("", evaluate(item)) for rest in parameters[1:] for item in rest["value"]]
        return [(name, evaluate(operand)) for name, operand in operands_of(primitive).items()]

    def _read_by(self, expression: Json) -> _Named:
        fields = self._by_reference
        references = [reference for reference in fields_in(expression) if reference in fields]
        named = [(field_name(reference), fields[reference].get()) for reference in references]
        return [(self._copied.get(name, name), value) for name, value in named]

    def _note_copy(self, variable: str, primitive: Json) -> None:
        """p4c copies the inputs of a hash to variables of its own, just before it needs them."""
        self._copied.pop(variable, None)
        if primitive["op"] == "assign" and is_temporary(variable):
            self._copied[variable] = expression_text(primitive["parameters"][1])

    def _standard(self, name: str) -> tuple[str, Int]:
        return name, self._layout.standard(name).get()

    def _record(
        self,
        kind: StepKind,
        name: str = "",
        source: Source | None = None,
        values: _Named = (),
        result: Int | None = None,
        parts: Mapping[str, Sequence[Int]] | None = None,
        **known: Json,
    ) -> None:
        """Add a site with what is `known` of it now, and write the code that appends its record."""
        every_part = {"values": [value for _, value in values], **(parts or {})}
        if result is not None:
            every_part["result"] = [result.truth()]
        numbers = [(part, number) for part, some in every_part.items() for number in some]
        self._append([self._builder.number(len(self._step_sites)), *(n for _, n in numbers)])
        site = {
            "kind": kind,
            "name": name,
            "source": source,
            "values": [(title, value.width) for title, value in values],
            "numbers": [(part, number.width, number.is_signed) for part, number in numbers],
        }
        self._step_sites.append(site | known)

    def _append(self, numbers: Sequence[Int]) -> None:
        """What does not fit is only counted, so that the packet goes on as it would have."""
        builder = self._builder
        steps = self._context.of_plane("steps")
        start = self._context.of_plane("step_words")
        size = sum(words_for(number.width) for number in numbers)
        self._store_in_plane("step_words", start + size)
        with builder.when((start + size).compare("<=", builder.length_of(steps))):
            address = builder.span(steps, start, size, WORD_BYTES)
            word = 0
            for number in numbers:
                builder.store(number, address, word, words_for(number.width))
                word += words_for(number.width)


def _every_field(context: Context) -> Iterator[tuple[tuple[str, str], Field]]:
    """All but the varbit fields, which stay in the frame."""
    types = {kind["name"]: kind["fields"] for kind in context.document["header_types"]}
    for header in context.document["headers"]:
        names = [name for name, width, *_ in types[header["header_type"]] if width != "*"]
        for name in names if header["metadata"] else [VALIDITY, *names]:
            yield (header["name"], name), context.layout.field([header["name"], name])
