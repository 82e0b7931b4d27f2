"""Reads and writes one table's entries and their direct counters."""

from typing import NamedTuple

from finsy.proto import p4r, rpc_code

from softswitch.matches import Match
from softswitch.native.memory import Bytes
from softswitch.p4runtime import bulk_reads
from softswitch.p4runtime.arrays import counts_after
from softswitch.p4runtime.schemas import TableSchema
from softswitch.p4runtime.status import RequestError, invalid, target_failure
from softswitch.p4runtime.wire import Cursor
from softswitch.tables import DEFAULT_ROW, Table


class _Metadata(NamedTuple):
    """What a controller keeps with an entry for its own use."""

    metadata: bytes = b""
    controller_metadata: int = 0


class TableEntries:
    """A table as P4Runtime sees it. `metadata` has that of the entries which have any."""

    def __init__(self, schema: TableSchema, table: Table) -> None:
        self.table = table
        self.metadata: dict[Match | None, _Metadata] = {}
        self._schema = schema
        self._encode = bulk_reads.COMPILED[bulk_reads.encode_rows]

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
            match = self._schema.matches.decode(message)
            self.table.delete(self._row_of(match))
            self.metadata.pop(match, None)

    def read(self, request: p4r.TableEntry, response: p4r.ReadResponse) -> None:
        """Add the entries that `request` selects."""
        if request.HasField("time_since_last_hit"):
            raise invalid("the table has no idle timeout")
        first_added = len(response.entities)
        is_counted = self._schema.counter and request.HasField("counter_data")
        wanted = bulk_reads.COUNTED_ENTRIES if is_counted else bulk_reads.ENTRIES
        if request.is_default_action:
            self._add_rows(DEFAULT_ROW, 1, bulk_reads.ENTRIES, response)
        elif request.match:
            row = self.table.find(self._schema.matches.decode(request))
            self._add_rows(row, 1 if row else 0, wanted, response)
        else:
            self._add_rows(self.table.first_row, len(self.table), wanted, response)
        if self.metadata:
            for entity in response.entities[first_added:]:
                self._add_metadata(entity.table_entry)

    def write_counter(self, kind: int, message: p4r.DirectCounterEntry) -> None:
        """Set or clear one entry's direct counter."""
        counter = self._schema.require_counter()
        row = self._counted_row(message.table_entry)
        self.table.set_counts(row, *counts_after(kind, message.data, counter.spec))

    def read_counters(
        self, request: p4r.TableEntry, response: p4r.ReadResponse, skips_zeros: bool
    ) -> None:
        """Add the direct counters of one entry, or of all if `request` has no key."""
        self._schema.require_counter()
        if request.match or request.is_default_action:
            packets, octets = self.table.counts(self._counted_row(request))
            data = p4r.CounterData(packet_count=packets, byte_count=octets)
            counter = p4r.DirectCounterEntry(table_entry=request, data=data)
            response.entities.add(direct_counter_entry=counter)
        else:
            wanted = bulk_reads.COUNTERS_IN_USE if skips_zeros else bulk_reads.COUNTERS
            self._add_rows(self.table.first_row, len(self.table), wanted, response)

    def _insert(self, message: p4r.TableEntry) -> None:
        table = self.table
        match = self._schema.matches.decode(message)
        call = self._schema.decode_call(message)
        if table.find(match):
            raise RequestError(rpc_code.ALREADY_EXISTS, "the entry exists")
        if table.spec.const_entries is not None:
            raise target_failure("the table's entries are constant")
        if not table.spec.fields:
            raise target_failure("a table without a key has only a default entry")
        if len(table) >= table.spec.size:
            raise target_failure("the table is full")
        self._keep_extras(match, table.insert(match, call), message)

    def _modify(self, message: p4r.TableEntry) -> None:
        if message.is_default_action:
            self._modify_default(message)
            return
        match = self._schema.matches.decode(message)
        call = self._schema.decode_call(message)
        row = self._row_of(match)
        self.table.set_call(row, call)
        self._keep_extras(match, row, message)

    def _modify_default(self, message: p4r.TableEntry) -> None:
        if message.match or message.priority:
            raise invalid("the default entry has no key")
        if self._schema.info.const_default_action_id:
            raise RequestError(rpc_code.PERMISSION_DENIED, "the default action is constant")
        resets = not message.HasField("action")
        call = self.table.spec.default if resets else self._schema.decode_call(message)
        self.table.set_call(DEFAULT_ROW, call)
        self._keep_extras(None, DEFAULT_ROW, message)

    def _keep_extras(self, match: Match | None, row: int, message: p4r.TableEntry) -> None:
        """Take an entry's metadata and counts. The default entry has no `match`."""
        given = _Metadata(message.metadata, message.controller_metadata)
        if any(given):
            self.metadata[match] = given
        else:
            self.metadata.pop(match, None)
        counter = self._schema.counter
        if counter and message.HasField("counter_data"):
            counts = counts_after(p4r.Update.MODIFY, message.counter_data, counter.spec)
            self.table.set_counts(row, *counts)

    def _row_of(self, match: Match) -> int:
        row = self.table.find(match)
        # BMv2's control plane does not know of the entries that came with the program.
        if not row or self.table.spec.const_entries is not None:
            raise RequestError(rpc_code.NOT_FOUND, "no such entry")
        return row

    def _counted_row(self, key: p4r.TableEntry) -> int:
        if key.is_default_action:
            raise target_failure("the default entry has no counter")
        row = self.table.find(self._schema.matches.decode(key))
        if not row:
            raise invalid("no such entry")
        return row

    def _add_rows(self, first: int, count: int, wanted: int, response: p4r.ReadResponse) -> None:
        if count:
            octets = Bytes(count * self._schema.longest_entity)
            cursor = Cursor(octets=octets)
            form = self._schema.form
            start = self._encode(cursor, form, self.table.memory, first, count, wanted)
            response.MergeFromString(bytes(octets.view[start:]))

    def _add_metadata(self, entry: p4r.TableEntry) -> None:
        match = None if entry.is_default_action else self._schema.matches.decode(entry)
        entry.metadata, entry.controller_metadata = self.metadata.get(match, _Metadata())
