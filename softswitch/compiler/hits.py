"""What a hit does before its action: it is counted, metered, and noted for the idle timeout."""

from softswitch import rows
from softswitch.compiler.context import Context
from softswitch.compiler.externs import count_in, execute_meter
from softswitch.description import Json
from softswitch.native.integers import Int
from softswitch.native.memory import WORD_BYTES
from softswitch.tables import Extra, TableSpec


def write_hit(context: Context, table: Json, spec: TableSpec, is_hit: Int, entry: Int) -> None:
    """`entry` is the address of the row that was found."""
    builder = context.builder
    if not (table["with_counters"] or spec.has_timeout or spec.meter):
        return
    with builder.when(is_hit):
        if table["with_counters"]:
            count_in(context, builder.beyond(entry, rows.PACKETS * WORD_BYTES))
        if spec.has_timeout:
            builder.store(context.now, entry, spec.first_extra + Extra.LAST_HIT_US)
        if spec.meter:
            # BMv2 runs the meter whether or not the entry's action reads it.
            target = context.layout.field(
                context.named("meter_arrays", spec.meter)["result_target"]
            )
            index = builder.load(entry, spec.first_extra + Extra.METER)
            execute_meter(context, spec.meter, index, target.set)
            context.witness.on_direct_meter(spec.meter, target.get())
