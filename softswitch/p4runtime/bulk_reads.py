"""Encodes a table's rows as the entities of a `ReadResponse`, in machine code.

The cursor moves backwards, so each function writes the last field of its message first.
"""

from softswitch.native.library import Functions
from softswitch.native.marks import native
from softswitch.native.memory import Array
from softswitch.p4runtime.wire import (
    Cursor,
    FieldFormat,
    TableFormat,
    Tag,
    enclose,
    prepend_number,
    prepend_octet,
)
from softswitch.rows import ACTION, OCTETS, PACKETS, PRIORITY
from softswitch.state import TableMemory

# What to give of each row: its entry, without or with counts; or its counter, always or if not 0.
ENTRIES, COUNTED_ENTRIES, COUNTERS, COUNTERS_IN_USE = range(4)


@native
def encode_rows(
    cursor: Cursor, form: TableFormat, table: TableMemory, first: int, count: int, wanted: int
) -> int:
    """Write `count` rows from `first` on, and return where their encoding starts."""
    rows = table.rows
    cursor.place = len(cursor.octets)
    row = first + count * table.layout.row_words
    while row > first:
        row -= table.layout.row_words
        if wanted == COUNTERS_IN_USE and not rows[row + PACKETS] and not rows[row + OCTETS]:
            continue
        end = cursor.place
        if wanted >= COUNTERS:
            _write_counts(cursor, Tag.COUNTS, rows, row)
            key_end = cursor.place
            _write_key(cursor, form, table, row)
            enclose(cursor, Tag.COUNTED_ENTRY, key_end)
            enclose(cursor, Tag.DIRECT_COUNTER, end)
        else:
            if wanted == COUNTED_ENTRIES:
                _write_counts(cursor, Tag.ENTRY_COUNTS, rows, row)
            _write_call(cursor, form, rows, row)
            _write_key(cursor, form, table, row)
            enclose(cursor, Tag.TABLE_ENTRY, end)
        enclose(cursor, Tag.RESPONSE_ENTITY, end)
    return cursor.place


@native
def _write_counts(cursor: Cursor, tag: int, rows: Array[int], row: int) -> None:
    end = cursor.place
    prepend_number(cursor, Tag.PACKETS, rows[row + PACKETS])
    prepend_number(cursor, Tag.OCTETS, rows[row + OCTETS])
    enclose(cursor, tag, end)


@native
def _write_call(cursor: Cursor, form: TableFormat, rows: Array[int], row: int) -> None:
    end = cursor.place
    for number in range(len(form.actions)):
        action = form.actions[number]
        if action.program_id != rows[row + ACTION]:
            continue
        left = len(action.parameters)
        while left:
            left -= 1
            parameter = action.parameters[left]
            parameter_end = cursor.place
            _write_bits(cursor, Tag.ARGUMENT, rows, 64 * row + parameter.first_bit, parameter.width)
            prepend_number(cursor, Tag.PARAMETER_ID, parameter.id)
            enclose(cursor, Tag.PARAMETER, parameter_end)
        prepend_number(cursor, Tag.ACTION_ID, action.id)
        break
    enclose(cursor, Tag.ACTION, end)
    enclose(cursor, Tag.TABLE_ACTION, end)


@native
def _write_key(cursor: Cursor, form: TableFormat, table: TableMemory, row: int) -> None:
    if row:
        prepend_number(cursor, Tag.PRIORITY, table.rows[row + PRIORITY])
        left = len(form.key_fields)
        while left:
            left -= 1
            _write_match(cursor, form.key_fields[left], table, row)
    else:
        prepend_number(cursor, Tag.IS_DEFAULT, 1)
    prepend_number(cursor, Tag.TABLE_ID, form.id)


@native
def _write_match(cursor: Cursor, field: FieldFormat, table: TableMemory, row: int) -> None:
    """Write one field of a key, unless it matches everything."""
    rows = table.rows
    width = field.width
    part_bits = 64 * table.layout.key_words
    value_bit = 64 * row + field.first_bit
    end = cursor.place
    if field.tag == Tag.RANGE:
        low_bit = value_bit + 2 * part_bits
        high_bit = value_bit + 3 * part_bits
        is_full = not _ones(rows, low_bit, width) and _ones(rows, high_bit, width) == width
        if is_full and not width % 8:  # BMv2 recognises a full range only in whole bytes
            return
        _write_bits(cursor, Tag.HIGH, rows, high_bit, width)
        _write_bits(cursor, Tag.LOW, rows, low_bit, width)
    else:
        length = width if field.tag == Tag.EXACT else _ones(rows, value_bit + part_bits, width)
        if not length:
            return
        if field.tag == Tag.LPM:
            prepend_number(cursor, Tag.PREFIX_LENGTH, length)
        elif field.tag == Tag.TERNARY:
            _write_bits(cursor, Tag.MASK, rows, value_bit + part_bits, width)
        _write_bits(cursor, Tag.VALUE, rows, value_bit, width)
    enclose(cursor, field.tag, end)
    prepend_number(cursor, Tag.FIELD_ID, field.id)
    enclose(cursor, Tag.MATCH, end)


@native
def _write_bits(cursor: Cursor, tag: int, rows: Array[int], first_bit: int, width: int) -> None:
    """Write some bits of the rows as a canonical byte string: the shortest, but not empty."""
    end = cursor.place
    start = end - 1
    for number in range(max((width + 7) // 8, 1)):
        octet = _octet_at(rows, first_bit + 8 * number, min(width - 8 * number, 8))
        prepend_octet(cursor, octet)
        if octet:
            start = cursor.place
    cursor.place = start
    enclose(cursor, tag, end)


@native
def _octet_at(rows: Array[int], first_bit: int, width: int) -> int:
    """Up to 8 bits, which may lie in two words."""
    word = first_bit >> 6
    shift = first_bit & 63
    in_first_word = min(width, 64 - shift)
    octet = (rows[word] >> shift) & ((1 << in_first_word) - 1)
    if in_first_word < width:
        octet |= rows[word + 1] << in_first_word
    return octet & ((1 << width) - 1)


@native
def _ones(rows: Array[int], first_bit: int, width: int) -> int:
    """How many of some bits are set."""
    count = 0
    for bit in range(first_bit, first_bit + width):
        count += (rows[bit >> 6] >> (bit & 63)) & 1
    return count


COMPILED = Functions(encode_rows)
