"""What P4Info and the program together say of each table. Switches share it."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

from finsy.proto import p4i, p4r, rpc_code

from softswitch.description import Description
from softswitch.native.memory import Array
from softswitch.p4runtime.matches import MatchCodec
from softswitch.p4runtime.status import RequestError, decode_value, encode_value, invalid
from softswitch.p4runtime.wire import ActionFormat, FieldFormat, TableFormat, Tag
from softswitch.rows import VALUE
from softswitch.tables import ActionCall, TableSpec, words_for

# The most that tags, lengths, ids and counts add to an entity, and to each of its values.
_ENTITY_OVERHEAD = 96
_VALUE_OVERHEAD = 24


class _Action(NamedTuple):
    """An action of one table. The program's JSON and P4Info give it different ids."""

    name: str
    program_id: int
    scope: int
    widths: dict[int, int]  # by the parameter's id


class NamedCall(NamedTuple):
    """An action for any table that has it, with its `message` in the form that is read."""

    name: str
    arguments: tuple[int, ...]
    message: p4r.Action


class TableSchema:
    """Checks and converts the keys and the actions of one table.

    `form` says the same to machine code, and `longest_entity` bounds the bytes of one that is read.
    """

    def __init__(
        self,
        info: p4i.Table,
        spec: TableSpec,
        actions: Mapping[int, p4i.Action],
        counter: p4i.DirectCounter | None,
        form: TableFormat,
    ) -> None:
        self.info = info
        self.counter = counter
        self.form = form
        self.matches = MatchCodec(info, spec.fields)
        self._actions = {
            reference.id: _action(actions[reference.id], reference.scope, spec)
            for reference in info.action_refs
        }
        values = 2 * len(spec.fields) + max(map(len, spec.widths.values()))
        self.longest_entity = _ENTITY_OVERHEAD + _VALUE_OVERHEAD * values + 8 * spec.row_words
        is_settable = (
            bool(spec.fields)
            and spec.const_entries is None
            and not spec.has_extras
            and not spec.ignored_bits
        )
        form.update(
            id=info.preamble.id,
            most_entries=spec.size,
            has_priority=self.matches.has_priority,
            takes_bulk=is_settable and all(field.kind != "range" for field in spec.fields),
            key_fields=self._field_formats(spec),
            actions=self._action_formats(spec),
        )

    def decode_call(self, message: p4r.TableEntry) -> ActionCall:
        """The action of an entry, with its arguments."""
        given = message.action.action
        self.require_action(given)
        action = self._actions[given.action_id]
        scopes = p4i.ActionRef
        if action.scope == (
            scopes.TABLE_ONLY if message.is_default_action else scopes.DEFAULT_ONLY
        ):
            raise RequestError(rpc_code.PERMISSION_DENIED, "the action's scope excludes this entry")
        return ActionCall(action.program_id, _arguments(given, action.widths))

    def named_call(self, given: p4r.Action) -> NamedCall:
        """The action of a member of the table's profile. BMv2 does not look at its scope."""
        self.require_action(given)
        action = self._actions[given.action_id]
        arguments = _arguments(given, action.widths)
        message = p4r.Action(action_id=given.action_id)
        for param_id, value in zip(action.widths, arguments, strict=True):
            message.params.add(param_id=param_id, value=encode_value(value))
        return NamedCall(action.name, arguments, message)

    def require_action(self, given: p4r.Action) -> None:
        """Raise unless the table has this action."""
        if given.action_id not in self._actions:
            raise invalid("the entry needs one of its table's actions")

    def require_counter(self) -> p4i.DirectCounter:
        """The table's direct counter. Raises if it has none."""
        if self.counter is None:
            raise invalid("the table has no direct counter")
        return self.counter

    def _field_formats(self, spec: TableSpec) -> Array[FieldFormat]:
        formats = Array(FieldFormat, len(spec.fields))
        for form, info, field in zip(formats, self.info.match_fields, spec.fields, strict=True):
            tag = getattr(Tag, p4i.MatchField.MatchType.Name(info.match_type))
            form.update(id=info.id, tag=tag, first_bit=64 * VALUE + field.shift, width=field.width)
        return formats

    def _action_formats(self, spec: TableSpec) -> Array[ActionFormat]:
        formats = Array(ActionFormat, len(self._actions))
        for form, (action_id, action) in zip(formats, self._actions.items(), strict=True):
            form.id = action_id
            form.program_id = action.program_id
            form.is_only_default = action.scope == p4i.ActionRef.DEFAULT_ONLY
            form.parameters = _parameter_formats(action.widths, spec.first_argument)
        return formats


class Schemas(NamedTuple):
    """Every table's schema by its id in P4Info, and the `form` of each."""

    tables: dict[int, TableSchema]
    formats: Array[TableFormat]


def schemas_of(info: p4i.P4Info, description: Description) -> Schemas:
    """Raises LookupError or ValueError if `info` belongs to another program."""
    return _schemas_of(info.SerializeToString(), description)


@functools.lru_cache(maxsize=4)
def _schemas_of(encoded_info: bytes, description: Description) -> Schemas:
    info = p4i.P4Info.FromString(encoded_info)
    actions = {action.preamble.id: action for action in info.actions}
    counters = {counter.direct_table_id: counter for counter in info.direct_counters}
    numbers = {spec.name: number for number, spec in enumerate(description.tables)}
    tables = {table.preamble.id: table for table in info.tables}
    schemas = Schemas({}, Array(TableFormat, len(tables)))
    for form, (table_id, table) in zip(schemas.formats, tables.items(), strict=True):
        form.number = numbers[table.preamble.name]
        spec = description.tables[form.number]
        schemas.tables[table_id] = TableSchema(table, spec, actions, counters.get(table_id), form)
    return schemas


def _action(info: p4i.Action, scope: int, spec: TableSpec) -> _Action:
    program_id = spec.actions[info.preamble.name]
    widths = {parameter.id: parameter.bitwidth for parameter in info.params}
    if list(widths.values()) != spec.widths[program_id]:
        raise ValueError(f"{info.preamble.name} has other parameters")
    return _Action(info.preamble.name, program_id, scope, widths)


def _arguments(given: p4r.Action, widths: Mapping[int, int]) -> tuple[int, ...]:
    if len(given.params) != len(widths) or any(p.param_id not in widths for p in given.params):
        raise invalid("the action's parameters are not those of P4Info")
    values = {p.param_id: decode_value(p.value, widths[p.param_id]) for p in given.params}
    return tuple(values.get(param_id, 0) for param_id in widths)


def _parameter_formats(widths: Mapping[int, int], first_word: int) -> Array[FieldFormat]:
    formats = Array(FieldFormat, len(widths))
    word = first_word
    for form, (parameter_id, width) in zip(formats, widths.items(), strict=True):
        form.update(id=parameter_id, first_bit=64 * word, width=width)
        word += words_for(width)
    return formats
