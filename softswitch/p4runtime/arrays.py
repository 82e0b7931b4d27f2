"""Reads and writes indirect counters and meters."""

import functools
from collections.abc import Sequence

from finsy.proto import p4i, p4r

from softswitch.externs import CounterArray, MeterArray, MeterRates
from softswitch.p4runtime.status import invalid, target_failure, unimplemented

_UNSET_RATES = MeterRates(-1, -1, -1, -1)
_MAX_BURST = 2**32 - 1
_UINT64 = 2**64


def counts_after(kind: int, data: p4r.CounterData, spec: p4i.CounterSpec) -> tuple[int, int]:
    """The (packets, bytes) that an update leaves in a counter. A delete clears it."""
    if kind == p4r.Update.DELETE:
        return 0, 0
    if kind != p4r.Update.MODIFY:
        raise invalid("a counter can only be modified or deleted")
    packets = data.packet_count if spec.unit != p4i.CounterSpec.BYTES else 0
    octets = data.byte_count if spec.unit != p4i.CounterSpec.PACKETS else 0
    return packets, octets


class Counters:
    """A counter array as P4Runtime sees it."""

    def __init__(self, info: p4i.Counter, array: CounterArray) -> None:
        self._info = info
        self._array = array

    def write(self, kind: int, message: p4r.CounterEntry) -> None:
        """Set or clear one counter."""
        _require_index(message)
        packets, octets = counts_after(kind, message.data, self._info.spec)
        (index,) = _selected(message, len(self._array.packets))
        self._array.packets[index] = packets
        self._array.octets[index] = octets

    def read(self, request: p4r.CounterEntry, response: p4r.ReadResponse) -> None:
        """Add one counter, or all."""
        for index in _selected(request, len(self._array.packets)):
            message = response.entities.add().counter_entry
            message.counter_id = self._info.preamble.id
            message.index.index = index
            message.data.packet_count = self._array.packets[index]
            message.data.byte_count = self._array.octets[index]


class Meters:
    """A meter array as P4Runtime sees it."""

    def __init__(self, info: p4i.Meter, array: MeterArray) -> None:
        self._info = info
        self._array = array

    def write(self, kind: int, message: p4r.MeterEntry) -> None:
        """Configure one meter, or clear it if the message has no rates."""
        _require_index(message)
        if kind != p4r.Update.MODIFY:
            raise invalid("a meter can only be modified")
        config = message.config
        rates = MeterRates(config.cir, config.cburst, config.pir, config.pburst)
        if min(rates) < -1:
            raise invalid("a meter's rates and bursts cannot be negative")
        if max(rates.cburst, rates.pburst) > _MAX_BURST:
            raise unimplemented("a meter's bursts must fit in 32 bits")
        (index,) = _selected(message, self._array.size)
        if rates.cir % _UINT64 > rates.pir % _UINT64:
            raise target_failure("the committed rate is above the peak rate")
        clears = not message.HasField("config") or rates == _UNSET_RATES
        self._array.configure(index, None if clears else rates)

    def read(self, request: p4r.MeterEntry, response: p4r.ReadResponse) -> None:
        """Add one meter, or all."""
        if request.HasField("index"):
            (index,) = _selected(request, self._array.size)
            # So BMv2 echoes the request's rates for an unset meter.
            message = response.entities.add(meter_entry=request).meter_entry
            message.meter_id = self._info.preamble.id
            if index in self._array.rates:
                self._add_rates(index, message)
            return
        first = len(response.entities)
        response.MergeFromString(_unset_meters(self._info.preamble.id, self._array.size))
        for index in self._array.rates:
            self._add_rates(index, response.entities[first + index].meter_entry)

    def _add_rates(self, index: int, message: p4r.MeterEntry) -> None:
        message.config.CopyFrom(p4r.MeterConfig(**self._array.rates[index]._asdict()))


@functools.lru_cache(maxsize=16)
def _unset_meters(meter_id: int, size: int) -> bytes:
    """An encoded `ReadResponse` with every meter of an array, none of which has rates."""
    response = p4r.ReadResponse()
    for index in range(size):
        message = response.entities.add().meter_entry
        message.meter_id = meter_id
        message.index.index = index
    return response.SerializeToString()


def _require_index(message: p4r.CounterEntry | p4r.MeterEntry) -> None:
    if not message.HasField("index"):
        raise unimplemented("a write needs an index")
    if message.index.index < 0:
        raise invalid("an index cannot be negative")


def _selected(message: p4r.CounterEntry | p4r.MeterEntry, size: int) -> Sequence[int]:
    """The index that a message names, or all if it names none."""
    if not message.HasField("index"):
        return range(size)
    _require_index(message)
    if message.index.index >= size:
        raise target_failure(f"the index is beyond the array's {size} cells")
    return [message.index.index]
