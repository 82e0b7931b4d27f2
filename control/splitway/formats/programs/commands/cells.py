"""The commands for meters and counters, whose cells always exist."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from finsy.proto import p4i, p4r

from splitway.formats.files.lines import Lines
from splitway.formats.programs.commands.handles import Handles
from splitway.formats.programs.commands.tables import Entry, TableCommands
from splitway.formats.programs.commands.words import Write, whole
from splitway.notes import Notes
from splitway.p4runtime.entries import Count
from splitway.p4runtime.named.messages import Messages
from splitway.p4runtime.named.records import Rates
from splitway.p4runtime.named.values import EntryError, shown

MAX_METER_CELLS = 1 << 18

_Setting = tuple[int, Rates]
"""A line, and the rates that it gives."""


@dataclass
class _Meter:
    """As in BMv2, a direct meter's rates belong to a slot of its table, and not to an entry."""

    everywhere: _Setting | None = None
    by_index: dict[int, _Setting] = field(default_factory=dict)


class CellCommands:
    """Follows the `meter_` and `counter_` commands. A direct one's index is an entry's handle."""

    def __init__(
        self, messages: Messages, lines: Lines, tables: TableCommands, notes: Notes
    ) -> None:
        self._messages = messages
        self._lines = lines
        self._tables = tables
        self._notes = notes
        self._meters: dict[str, _Meter] = {}
        self._counts: dict[str, dict[int, Write]] = {}
        self.commands: dict[str, Callable[..., None]] = {
            "meter_set_rates": self._set_rates,
            "meter_array_set_rates": self._set_all_rates,
            "counter_write": self._write_counter,
            "counter_reset": self._reset_counter,
        }

    def writes(self) -> Iterator[Write]:
        """A write for each cell that is not as it starts. BMv2 cannot write a whole array."""
        for name, meter in self._meters.items():
            yield from self._meter_writes(name, meter)
        for name, cells in self._counts.items():
            yield from cells.values()
            info = self._messages.counters[name]
            if isinstance(info, p4i.DirectCounter):
                for entry in self._entries(info).by_slot.values():
                    if entry.count:
                        line, count = entry.count
                        match, priority = entry.key
                        entity = self._messages.counter(name, match, count, priority=priority)
                        yield Write(line, p4r.Update.MODIFY, entity)

    def _meter_writes(self, name: str, meter: _Meter) -> Iterator[Write]:
        info = self._messages.meters[name]
        if isinstance(info, p4i.Meter):
            indices = range(info.size) if meter.everywhere else meter.by_index
            for index in indices:
                line, rates = meter.by_index.get(index) or meter.everywhere or (0, None)
                yield Write(line, p4r.Update.MODIFY, self._messages.meter(name, index, rates))
            return
        for slot, entry in self._entries(info).in_order():
            line, rates = meter.by_index.get(slot) or meter.everywhere or (0, None)
            if rates:
                match, priority = entry.key
                entity = self._messages.meter(name, match, rates, priority=priority)
                yield Write(line, p4r.Update.MODIFY, entity)

    def _set_rates(self, meter: str, index: str, committed: str, peak: str) -> None:
        info = self._messages.meters[meter]
        if isinstance(info, p4i.DirectMeter):
            number = self._entries(info).slot(index)
        else:
            number = whole("the index", index)
            self._messages.meter(meter, number)  # raises unless it has that cell
        setting = self._setting(meter, committed, peak)
        self._meters.setdefault(info.preamble.name, _Meter()).by_index[number] = setting

    def _set_all_rates(self, meter: str, committed: str, peak: str) -> None:
        info = self._messages.meters[meter]
        if isinstance(info, p4i.DirectMeter):
            self._entries(info)  # raises unless they can be written to
        elif info.size > MAX_METER_CELLS:
            cause = f"each cell takes a write, and the limit is {MAX_METER_CELLS:,}"
            raise EntryError(f"{cause}; give meter_set_rates for those that are used")
        self._meters[info.preamble.name] = _Meter(self._setting(meter, committed, peak))

    def _write_counter(self, counter: str, index: str, packets: str, octets: str) -> None:
        info = self._messages.counters[counter]
        count = Count(whole("the packets", packets), whole("the bytes", octets))
        cells = self._counts.setdefault(info.preamble.name, {})
        if isinstance(info, p4i.DirectCounter):
            self._messages.counter(counter, None, count)  # raises unless the count fits
            self._entries(info)[index].count = (self._lines.line, count)
        else:
            number = whole("the index", index)
            entity = self._messages.counter(counter, number, count)
            cells[number] = Write(self._lines.line, p4r.Update.MODIFY, entity)

    def _reset_counter(self, counter: str) -> None:
        info = self._messages.counters[counter]
        was_written = self._counts.pop(info.preamble.name, None) is not None
        if was_written and isinstance(info, p4i.DirectCounter):
            for entry in self._entries(info).by_slot.values():
                entry.count = None

    def _entries(self, info: p4i.DirectCounter | p4i.DirectMeter) -> Handles[Entry]:
        table = self._messages.tables_by_id[info.direct_table_id]
        return self._tables.entries(self._tables.changeable(table.name))

    def _setting(self, meter: str, committed: str, peak: str) -> _Setting:
        rates = Rates(*self._rate_and_burst(committed), *self._rate_and_burst(peak))
        self._messages.meter(meter, None, rates)  # raises unless a meter can have them
        return self._lines.line, rates

    def _rate_and_burst(self, word: str) -> tuple[int, int]:
        """The CLI's rates are per microsecond, and P4Runtime's are whole numbers per second."""
        rate, _, burst = word.partition(":")
        try:
            exact = float(rate) * 1e6
        except ValueError:
            exact = math.nan
        if not burst or not 0 <= exact < math.inf:
            raise EntryError(f"expected RATE:BURST, the rate per microsecond, not {shown(word)}")
        rounded = max(round(exact), 1) if exact else 0
        if not math.isclose(rounded, exact, rel_tol=1e-3):
            self._notes.add(
                f"rounded a meter's rate of {exact:g} a second to {rounded},"
                " as P4Runtime has only whole ones"
            )
        return rounded, whole("a burst", burst)
