"""Reads and writes indirect counters and meters."""

import functools
from collections.abc import Sequence

from finsy.proto import p4i, p4r

from softswitch.externs import CounterArray, MeterArray, MeterRates
from softswitch.p4runtime.status import invalid, target_failure, unimplemented

_UNSET_RATES = MeterRates(-1, -1, -1, -1)
_MAX_BURST = 2**32 - 1
_UINT64 = 2**64


def require_counter_update(kind: int) -> None:
    """Raise unless a counter takes this kind of update."""
    if kind not in (p4r.Update.MODIFY, p4r.Update.DELETE):
        raise invalid("a counter can only be modified or deleted")


def counts_after(
    kind: int, data: p4r.CounterData, spec: p4i.CounterSpec, before: tuple[int, int]
) -> tuple[int, int]:
    """The (packets, bytes) that an update leaves in a counter. A delete clears it.

    BMv2 counts both whatever the unit, and writes only those of the unit.
    """
    if kind == p4r.Update.DELETE:
        return 0, 0
    packets = data.packet_count if spec.unit != p4i.CounterSpec.BYTES else before[0]
    octets = data.byte_count if spec.unit != p4i.CounterSpec.PACKETS else before[1]
    return packets, octets


def rates_of(config: p4r.MeterConfig) -> MeterRates | None:
    """The rates in a message, or None for those that clear a meter."""
    if min(config.cir, config.cburst, config.pir, config.pburst) < -1:
        raise invalid("a meter's rates and bursts cannot be negative")
    if max(config.cburst, config.pburst) > _MAX_BURST:
        raise unimplemented("a meter's bursts must fit in 32 bits")
    cburst, pburst = (-1 if size == _MAX_BURST else size for size in (config.cburst, config.pburst))
    rates = MeterRates(config.cir, cburst, config.pir, pburst)
    return None if rates == _UNSET_RATES else rates


def require_ordered(rates: MeterRates | None) -> None:
    """Raise as BMv2's data plane does, after all the checks of its server."""
    if rates and rates.cir % _UINT64 > rates.pir % _UINT64:
        raise target_failure("the committed rate is above the peak rate")


def configure_meter(
    array: MeterArray, index: int, kind: int, message: p4r.MeterEntry | p4r.DirectMeterEntry
) -> None:
    """Set one meter's rates, or clear it if the message has none."""
    if kind != p4r.Update.MODIFY:
        raise invalid("a meter can only be modified")
    rates = rates_of(message.config) if message.HasField("config") else None
    _require_within(index, array.size)
    require_ordered(rates)
    array.configure(index, rates)


def add_rates(array: MeterArray, index: int, config: p4r.MeterConfig) -> None:
    """Fill in a meter's rates, if it has any. BMv2 keeps them as floats, so some come back less."""
    if index in array.rates:
        rates = array.rates[index]
        cir, pir = (min(int(rate / 1e6 * 1e6), rate) for rate in (rates.cir, rates.pir))
        config.CopyFrom(p4r.MeterConfig(cir=cir, cburst=rates.cburst, pir=pir, pburst=rates.pburst))


class Counters:
    """A counter array as P4Runtime sees it."""

    def __init__(self, info: p4i.Counter, array: CounterArray) -> None:
        self._info = info
        self._array = array

    def write(self, kind: int, message: p4r.CounterEntry) -> None:
        """Set or clear one counter."""
        _require_index(message)
        require_counter_update(kind)
        (index,) = _selected(message, len(self._array.packets))
        before = (self._array.packets[index], self._array.octets[index])
        packets, octets = counts_after(kind, message.data, self._info.spec, before)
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
        configure_meter(self._array, message.index.index, kind, message)

    def read(self, request: p4r.MeterEntry, response: p4r.ReadResponse) -> None:
        """Add one meter, or all."""
        if request.HasField("index"):
            (index,) = _selected(request, self._array.size)
            # So BMv2 echoes the request's rates for an unset meter.
            message = response.entities.add(meter_entry=request).meter_entry
            message.meter_id = self._info.preamble.id
            add_rates(self._array, index, message.config)
            return
        first = len(response.entities)
        response.MergeFromString(_unset_meters(self._info.preamble.id, self._array.size))
        for index in self._array.rates:
            add_rates(self._array, index, response.entities[first + index].meter_entry.config)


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
    _require_within(message.index.index, size)
    return [message.index.index]


def _require_within(index: int, size: int) -> None:
    if index >= size:
        raise target_failure(f"the index is beyond the array's {size} cells")
