"""Reads and writes one table's entries and their direct counters."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from finsy.proto import p4i, p4r, rpc_code

from softswitch.matches import Match
from softswitch.p4runtime.arrays import counts_after
from softswitch.p4runtime.matches import MatchCodec
from softswitch.p4runtime.status import (
    RequestError,
    decode_value,
    encode_value,
    invalid,
    target_failure,
)
from softswitch.tables import ActionCall, Entry, Table


@dataclass(slots=True)
class _ControlData:
    """The key as a message, kept because reads repeat it, and the controller's own data."""

    key: p4r.TableEntry
    metadata: bytes = b""
    controller_metadata: int = 0


class TableEntries:
    """A table as P4Runtime sees it."""

    def __init__(
        self,
        info: p4i.Table,
        table: Table,
        actions: Mapping[int, p4i.Action],
        counter: p4i.DirectCounter | None,
    ) -> None:
        self._info = info
        self._table = table
        self._counter = counter
        self._codec = MatchCodec(info, table.spec.fields)
        self._scopes = {reference.id: reference.scope for reference in info.action_refs}
        # The program's JSON and P4Info give an action different ids.
        self._actions: dict[int, p4i.Action] = {}  # by the program's id
        self._program_ids: dict[int, int] = {}  # by P4Info's id
        for p4info_id in self._scopes:
            action = actions[p4info_id]
            program_id = table.spec.actions[action.preamble.name]
            widths = [parameter.bitwidth for parameter in action.params]
            if widths != table.spec.widths[program_id]:
                raise ValueError(f"{action.preamble.name} has other parameters")
            self._actions[program_id] = action
            self._program_ids[p4info_id] = program_id
        default_key = p4r.TableEntry(table_id=info.preamble.id, is_default_action=True)
        table.default.control_data = _ControlData(default_key)
        for match, entry in table.entries.items():
            entry.control_data = _ControlData(self._codec.encode(match))

    def write(self, kind: int, message: p4r.TableEntry) -> None:
        """Insert, modify or delete one entry."""
        if message.HasField("time_since_last_hit"):
            raise invalid("time_since_last_hit cannot be written")
        if kind == p4r.Update.MODIFY:
            self._modify(message)
        elif kind not in (p4r.Update.INSERT, p4r.Update.DELETE):
            raise invalid("the update has no type")
        elif message.is_default_action:
            raise invalid("the default entry can only be modified")
        elif kind == p4r.Update.INSERT:
            self._insert(message)
        else:
            match = self._codec.decode(message)
            self._require_entry(match)
            self._table.delete(match)

    def read(self, request: p4r.TableEntry, response: p4r.ReadResponse) -> None:
        """Add the entries that `request` selects."""
        if request.HasField("time_since_last_hit"):
            raise invalid("the table has no idle timeout")
        entries: Iterable[Entry] = self._table.entries.values()
        if request.is_default_action:
            entries = [self._table.default]
        elif request.match:
            found = self._table.entries.get(self._codec.decode(request))
            entries = [found] if found else []
        counted = self._counter and request.HasField("counter_data")
        for entry in entries:
            message = response.entities.add().table_entry
            message.CopyFrom(entry.control_data.key)
            message.metadata = entry.control_data.metadata
            message.controller_metadata = entry.control_data.controller_metadata
            action_id, arguments = entry.call
            action = self._actions[action_id]
            message.action.action.action_id = action.preamble.id
            for parameter, value in zip(action.params, arguments, strict=True):
                message.action.action.params.add(param_id=parameter.id, value=encode_value(value))
            if counted and not request.is_default_action:
                data = message.counter_data
                data.packet_count, data.byte_count = self._table.counts(entry)

    def write_counter(self, kind: int, message: p4r.DirectCounterEntry) -> None:
        """Set or clear one entry's direct counter."""
        entry = self._counted(message.table_entry)
        assert self._counter is not None
        self._table.set_counts(entry, *counts_after(kind, message.data, self._counter.spec))

    def read_counters(self, request: p4r.TableEntry, response: p4r.ReadResponse) -> None:
        """Add the direct counters of one entry, or of all if `request` has no key."""
        self._require_counter()
        selective = request.match or request.is_default_action
        add = response.entities.add
        counts = self._table.counts
        entries = [self._counted(request)] if selective else self._table.entries.values()
        for entry in entries:
            message = add().direct_counter_entry
            message.table_entry.CopyFrom(request if selective else entry.control_data.key)
            data = message.data
            data.packet_count, data.byte_count = counts(entry)

    def _insert(self, message: p4r.TableEntry) -> None:
        match = self._codec.decode(message)
        call = self._decode_call(message)
        if match in self._table.entries:
            raise RequestError(rpc_code.ALREADY_EXISTS, "the entry exists")
        if self._table.spec.const_entries is not None:
            raise target_failure("the table's entries are constant")
        if not self._table.spec.fields:
            raise target_failure("a table without a key has only a default entry")
        if len(self._table.entries) >= self._table.spec.size:
            raise target_failure("the table is full")
        entry = self._table.insert(match, call)
        entry.control_data = _ControlData(self._codec.encode(match))
        self._update(entry, call, message)

    def _modify(self, message: p4r.TableEntry) -> None:
        if not message.is_default_action:
            match = self._codec.decode(message)
            call = self._decode_call(message)
            self._require_entry(match)
            self._update(self._table.entries[match], call, message)
            return
        if message.match or message.priority:
            raise invalid("the default entry has no key")
        if self._info.const_default_action_id:
            raise RequestError(rpc_code.PERMISSION_DENIED, "the default action is constant")
        resets = not message.HasField("action")
        call = self._table.spec.default if resets else self._decode_call(message)
        self._update(self._table.default, call, message)

    def _update(self, entry: Entry, call: ActionCall, message: p4r.TableEntry) -> None:
        if call is not entry.call:
            self._table.set_call(entry, call)
        entry.control_data.metadata = message.metadata
        entry.control_data.controller_metadata = message.controller_metadata
        if self._counter and message.HasField("counter_data"):
            counts = counts_after(p4r.Update.MODIFY, message.counter_data, self._counter.spec)
            self._table.set_counts(entry, *counts)

    def _require_entry(self, match: Match) -> None:
        # BMv2's control plane does not know of the entries that came with the program.
        if match not in self._table.entries or self._table.spec.const_entries is not None:
            raise RequestError(rpc_code.NOT_FOUND, "no such entry")

    def _counted(self, key: p4r.TableEntry) -> Entry:
        self._require_counter()
        if key.is_default_action:
            raise target_failure("the default entry has no counter")
        entry = self._table.entries.get(self._codec.decode(key))
        if entry is None:
            raise invalid("no such entry")
        return entry

    def _require_counter(self) -> None:
        if self._counter is None:
            raise invalid("the table has no direct counter")

    def _decode_call(self, message: p4r.TableEntry) -> ActionCall:
        given = message.action.action
        if given.action_id not in self._scopes:
            raise invalid("the entry needs one of its table's actions")
        scopes = p4i.ActionRef
        barred = scopes.TABLE_ONLY if message.is_default_action else scopes.DEFAULT_ONLY
        if self._scopes[given.action_id] == barred:
            raise RequestError(rpc_code.PERMISSION_DENIED, "the action's scope excludes this entry")
        action_id = self._program_ids[given.action_id]
        parameters = self._actions[action_id].params
        widths = {parameter.id: parameter.bitwidth for parameter in parameters}
        if len(given.params) != len(widths) or any(p.param_id not in widths for p in given.params):
            raise invalid("the action's parameters are not those of P4Info")
        values = {p.param_id: decode_value(p.value, widths[p.param_id]) for p in given.params}
        if message.HasField("meter_config") or message.idle_timeout_ns:
            raise invalid("the table has no direct meter and no idle timeout")
        if message.HasField("counter_data"):
            self._require_counter()
        return ActionCall(action_id, tuple(values.get(param_id, 0) for param_id in widths))
