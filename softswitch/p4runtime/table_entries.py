"""Reads and writes one table's entries, with their direct counters and meters."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from finsy.proto import p4r, rpc_code

from softswitch.externs import MeterArray
from softswitch.matches import Match
from softswitch.native.memory import Bytes
from softswitch.p4runtime import bulk_reads
from softswitch.p4runtime.arrays import (
    add_rates,
    configure_meter,
    counts_after,
    rates_of,
    require_counter_update,
    require_ordered,
)
from softswitch.p4runtime.idle_timeouts import Ages
from softswitch.p4runtime.profiles import ProfileEntries
from softswitch.p4runtime.schemas import TableSchema
from softswitch.p4runtime.status import RequestError, invalid, target_failure
from softswitch.p4runtime.wire import Cursor
from softswitch.tables import DEFAULT_ROW, NO_ACTION, ActionCall, Extra, Table


class _Metadata(NamedTuple):
    """What a controller keeps with an entry for its own use."""

    metadata: bytes = b""
    controller_metadata: int = 0


class TableEntries:
    """A table as P4Runtime sees it. `metadata` has that of the entries which have any."""

    def __init__(
        self,
        schema: TableSchema,
        table: Table,
        profile: ProfileEntries | None,
        meters: MeterArray | None,
        clock: Callable[[], int],
    ) -> None:
        self.table = table
        self.metadata: dict[Match | None, _Metadata] = {}
        self._schema = schema
        self._profile = profile
        self._meters = meters
        self._ages = Ages(table, clock) if table.spec.has_timeout else None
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
            self._delete(message)

    def read(self, request: p4r.TableEntry, response: p4r.ReadResponse) -> None:
        """Add the entries that `request` selects."""
        wants_age = request.HasField("time_since_last_hit")
        if wants_age and (request.is_default_action or not self._ages):
            raise invalid("the entry has no idle timeout")
        first_added = len(response.entities)
        is_counted = self._schema.counter and request.HasField("counter_data")
        wanted = bulk_reads.COUNTED_ENTRIES if is_counted else bulk_reads.ENTRIES
        rows = self.table.rows()
        if request.is_default_action:
            rows = _only(DEFAULT_ROW)
            wanted = bulk_reads.ENTRIES
        elif request.match:
            row = self.table.find(self._schema.matches.decode(request))
            rows = _only(row) if row else range(0)
        self._add_rows(rows, wanted, response)
        if self.metadata or self.table.spec.has_extras:
            for row, entity in zip(rows, response.entities[first_added:], strict=True):
                self._describe(row, entity.table_entry, request)

    def write_counter(self, kind: int, message: p4r.DirectCounterEntry) -> None:
        """Set or clear one entry's direct counter."""
        counter = self._schema.require_counter()
        require_counter_update(kind)
        row = self._row_with_resource(message.table_entry)
        counts = counts_after(kind, message.data, counter.spec, self.table.counts(row))
        self.table.set_counts(row, *counts)

    def read_counters(
        self, request: p4r.TableEntry, response: p4r.ReadResponse, skips_zeros: bool
    ) -> None:
        """Add the direct counters of one entry, or of all if `request` has no key."""
        self._schema.require_counter()
        if request.match or request.is_default_action:
            packets, octets = self.table.counts(self._row_with_resource(request))
            data = p4r.CounterData(packet_count=packets, byte_count=octets)
            counter = p4r.DirectCounterEntry(table_entry=request, data=data)
            response.entities.add(direct_counter_entry=counter)
        else:
            wanted = bulk_reads.COUNTERS_IN_USE if skips_zeros else bulk_reads.COUNTERS
            self._add_rows(self.table.rows(), wanted, response)

    def write_meter(self, kind: int, message: p4r.DirectMeterEntry) -> None:
        """Configure or clear one entry's direct meter."""
        meters = self._require_meters()
        if message.table_entry.is_default_action and kind != p4r.Update.MODIFY:
            raise invalid("a meter can only be modified")
        row = self._row_with_resource(message.table_entry)
        configure_meter(meters, self.table.extra(row, Extra.METER), kind, message)

    def read_meters(self, request: p4r.TableEntry, response: p4r.ReadResponse) -> None:
        """Add the direct meter of one entry, or of all if `request` has no key."""
        meters = self._require_meters()
        if request.match or request.is_default_action:
            keys = {self._row_with_resource(request): request}
        else:
            keys = {row: self._key_of(row) for row in self.table.rows()}
        for row, key in keys.items():
            answer = response.entities.add().direct_meter_entry
            answer.table_entry.CopyFrom(key)
            add_rates(meters, self.table.extra(row, Extra.METER), answer.config)

    def idle_entries(self, now: int) -> Iterator[p4r.TableEntry]:
        """Sweep the table, and give the entries to report. BMv2 leaves out their `metadata`."""
        for row in self._ages.sweep(now) if self._ages else ():
            entry = self._key_of(row)
            entry.idle_timeout_ns = self.table.extra(row, Extra.TIMEOUT_NS)
            entry.controller_metadata = self._metadata_of(entry).controller_metadata
            yield entry

    def _insert(self, message: p4r.TableEntry) -> None:
        table = self.table
        match = self._schema.matches.decode(message)
        call = self._checked_call(message)
        if table.find(match):
            raise RequestError(rpc_code.ALREADY_EXISTS, "the entry exists")
        if table.spec.const_entries is not None:
            raise target_failure("the table's entries are constant")
        if not table.spec.fields:
            raise target_failure("a table without a key has only a default entry")
        if match.priority < 0:
            raise target_failure("a priority cannot be negative")
        if len(table) >= table.spec.size:
            raise target_failure("the table is full")
        reference = self._acquire(message)
        row = table.insert(match, call)
        self._keep_extras(row, reference, message)
        self._keep_metadata(match, message)

    def _modify(self, message: p4r.TableEntry) -> None:
        if message.is_default_action:
            self._modify_default(message)
            return
        match = self._schema.matches.decode(message)
        call = self._checked_call(message)
        row = self._row_of(match)
        reference = self._acquire(message)
        self._release(row)
        self.table.set_call(row, call)
        self._keep_extras(row, reference, message)
        self._keep_metadata(match, message)

    def _delete(self, message: p4r.TableEntry) -> None:
        match = self._schema.matches.decode(message)
        row = self._row_of(match)
        self._release(row)
        self.table.delete(row)
        self.metadata.pop(match, None)

    def _modify_default(self, message: p4r.TableEntry) -> None:
        if message.match or message.priority:
            raise invalid("the default entry has no key")
        if self._profile:
            raise invalid("a table with an action profile has no default action")
        if self._schema.info.const_default_action_id:
            raise RequestError(rpc_code.PERMISSION_DENIED, "the default action is constant")
        resets = not message.HasField("action")
        call = self.table.spec.default if resets else self._schema.decode_call(message)
        self._check_extras(message)  # and then BMv2 ignores them
        self.table.set_call(DEFAULT_ROW, call)
        self._keep_metadata(None, p4r.TableEntry() if resets else message)

    def _checked_call(self, message: p4r.TableEntry) -> ActionCall:
        """What an entry's row holds as its action. Raises if anything but its key is wrong."""
        if self._profile:
            self._profile.check_action(message.action)
            call = ActionCall(NO_ACTION, ())
        else:
            call = self._schema.decode_call(message)
        self._check_extras(message)
        return call

    def _check_extras(self, message: p4r.TableEntry) -> None:
        if message.HasField("meter_config"):
            self._require_meters()
            rates_of(message.meter_config)
        if message.HasField("counter_data"):
            self._schema.require_counter()
        if message.idle_timeout_ns < 0:
            raise invalid("an idle timeout cannot be negative")
        if message.idle_timeout_ns and not self._ages:
            raise invalid("the table has no idle timeout")

    def _acquire(self, message: p4r.TableEntry) -> int:
        """The last step that may fail. Return the reference to the entry's member or group."""
        if message.HasField("meter_config"):
            require_ordered(rates_of(message.meter_config))
        return self._profile.acquire(message.action) if self._profile else 0

    def _release(self, row: int) -> None:
        if self._profile:
            self._profile.release(self.table.extra(row, Extra.REFERENCE))

    def _keep_extras(self, row: int, reference: int, message: p4r.TableEntry) -> None:
        """Counts and rates stay as they are unless the message has them."""
        counter = self._schema.counter
        if counter and message.HasField("counter_data"):
            counts = counts_after(p4r.Update.MODIFY, message.counter_data, counter.spec, (0, 0))
            self.table.set_counts(row, *counts)
        if self._meters and message.HasField("meter_config"):
            index = self.table.extra(row, Extra.METER)
            self._meters.configure(index, rates_of(message.meter_config))
        if self._profile:
            self.table.set_extra(row, Extra.REFERENCE, reference)
        if self._ages:
            self._ages.restart(row, message.idle_timeout_ns)

    def _keep_metadata(self, match: Match | None, message: p4r.TableEntry) -> None:
        """The default entry has no `match`."""
        given = _Metadata(message.metadata, message.controller_metadata)
        if any(given):
            self.metadata[match] = given
        else:
            self.metadata.pop(match, None)

    def _require_meters(self) -> MeterArray:
        if self._meters is None:
            raise invalid("the table has no direct meter")
        return self._meters

    def _row_of(self, match: Match) -> int:
        row = self.table.find(match)
        # BMv2's control plane does not know of the entries that came with the program.
        if not row or self.table.spec.const_entries is not None:
            raise RequestError(rpc_code.NOT_FOUND, "no such entry")
        return row

    def _row_with_resource(self, key: p4r.TableEntry) -> int:
        """The row of the entry whose direct counter or meter is meant."""
        if key.is_default_action:
            if key.match or key.priority:
                raise invalid("the default entry has no key")
            raise target_failure("the default entry has no counter and no meter")
        row = self.table.find(self._schema.matches.decode(key))
        if not row or self.table.spec.const_entries is not None:
            raise invalid("no such entry")
        return row

    def _add_rows(self, rows: range, wanted: int, response: p4r.ReadResponse) -> None:
        if rows:
            octets = Bytes(len(rows) * self._schema.longest_entity)
            cursor = Cursor(octets=octets)
            form = self._schema.form
            start = self._encode(cursor, form, self.table.memory, rows.start, len(rows), wanted)
            response.MergeFromString(bytes(octets.view[start:]))

    def _key_of(self, row: int) -> p4r.TableEntry:
        response = p4r.ReadResponse()
        self._add_rows(_only(row), bulk_reads.COUNTERS, response)
        return response.entities[0].direct_counter_entry.table_entry

    def _describe(self, row: int, entry: p4r.TableEntry, request: p4r.TableEntry) -> None:
        """Add to an entry that is read what machine code does not know of."""
        entry.metadata, entry.controller_metadata = self._metadata_of(entry)
        if row == DEFAULT_ROW:
            if self._profile:
                entry.ClearField("action")
            return
        if self._profile:
            entry.action.CopyFrom(self._profile.action_of(self.table.extra(row, Extra.REFERENCE)))
        if self._meters and request.HasField("meter_config"):
            add_rates(self._meters, self.table.extra(row, Extra.METER), entry.meter_config)
        if self._ages and self.table.spec.const_entries is None:
            self._ages.describe(row, entry, request.HasField("time_since_last_hit"))

    def _metadata_of(self, entry: p4r.TableEntry) -> _Metadata:
        if not self.metadata:
            return _Metadata()
        match = None if entry.is_default_action else self._schema.matches.decode(entry)
        return self.metadata.get(match, _Metadata())


def _only(row: int) -> range:
    return range(row, row + 1)
