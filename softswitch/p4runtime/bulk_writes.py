"""Applies the ordinary updates of a batch in machine code, straight from their encoding.

An update is ordinary if it inserts, modifies or deletes one entry, has nothing but a key and an
action, in P4Info's order, and succeeds. This refuses nothing: it stops at any other update, and
leaves it to `TableEntries`. So every error has one source.
"""

from finsy.proto import p4r

from softswitch.native.library import Functions
from softswitch.native.marks import native
from softswitch.native.memory import Array, Struct
from softswitch.p4runtime.wire import (
    ABSENT,
    ActionFormat,
    Cursor,
    FieldFormat,
    TableFormat,
    Tag,
    enter,
    take_number,
)
from softswitch.rows import ACTION, PRIORITY, VALUE, add_draft, draft_of, find_draft, remove
from softswitch.state import TableMemory

_INSERT = p4r.Update.INSERT
_MODIFY = p4r.Update.MODIFY
_DELETE = p4r.Update.DELETE
_HIGHEST_PRIORITY = 2**31 - 1
_UNFIT = -1


class Batch(Struct):
    """The encoded updates of a `WriteRequest`, of which the cursor is at the next to apply.

    The other fields describe the update that was looked at last. If its table has no row for it,
    `rows_wanted` is the number of inserts that the batch still has for that table.
    """

    cursor: Cursor
    formats: Array[TableFormat]
    tables: Array[TableMemory]
    end: int
    kind: int
    table_id: int
    rows_wanted: int


@native
def apply_ordinary(batch: Batch) -> int:
    """Apply updates up to the first that is not ordinary or needs room, and return how many."""
    cursor = batch.cursor
    batch.rows_wanted = 0
    applied = 0
    while cursor.place < len(cursor.octets):
        start = cursor.place
        _open_update(batch)
        if not _apply(batch):
            cursor.place = start
            break
        applied += 1
    return applied


@native
def _open_update(batch: Batch) -> None:
    """Read an update as far as its table's id, which is 0 unless it has just a table entry."""
    cursor = batch.cursor
    end = enter(cursor, Tag.UPDATE, len(cursor.octets))
    batch.end = end
    batch.kind = take_number(cursor, Tag.UPDATE_TYPE, end)
    batch.table_id = 0
    if enter(cursor, Tag.UPDATE_ENTITY, end) == end and enter(cursor, Tag.TABLE_ENTRY, end) == end:
        batch.table_id = take_number(cursor, Tag.TABLE_ID, end)


@native
def _apply(batch: Batch) -> bool:
    for number in range(len(batch.formats)):
        form = batch.formats[number]
        if form.id == batch.table_id and form.takes_bulk:
            table = batch.tables[form.number]
            return _fill_draft(batch, form, table) and _commit_draft(batch, form, table)
    return False


@native
def _fill_draft(batch: Batch, form: TableFormat, table: TableMemory) -> bool:
    """Read the rest of an update into the table's draft, and return whether all of it is right."""
    cursor = batch.cursor
    draft = draft_of(table)
    for word in range(table.layout.row_words):
        table.rows[draft + word] = 0
    if not _read_key(cursor, batch.end, form, table):
        return False
    if batch.kind != _DELETE and not _read_call(cursor, batch.end, form, table):
        return False
    priority = take_number(cursor, Tag.PRIORITY, batch.end)
    table.rows[draft + PRIORITY] = priority
    is_ranked_right = 0 < priority <= _HIGHEST_PRIORITY if form.has_priority else priority == 0
    return is_ranked_right and cursor.place == batch.end


@native
def _commit_draft(batch: Batch, form: TableFormat, table: TableMemory) -> bool:
    rows = table.rows
    layout = table.layout
    draft = draft_of(table)
    row = find_draft(table)
    if batch.kind == _INSERT and not row and table.count < form.most_entries:
        if draft + layout.row_words == len(rows):
            batch.rows_wanted = _inserts_to_come(batch)
            return False
        add_draft(table)
    elif batch.kind == _MODIFY and row:
        rows[row + ACTION] = rows[draft + ACTION]
        for word in range(layout.first_argument, layout.row_words):
            rows[row + word] = rows[draft + word]
    elif batch.kind == _DELETE and row:
        remove(table, row)
    else:
        return False
    return True


@native
def _inserts_to_come(batch: Batch) -> int:
    """The insert that has just been read, and the later ones to its table."""
    cursor = batch.cursor
    table_id = batch.table_id
    count = 1
    while cursor.place <= batch.end < len(cursor.octets):
        cursor.place = batch.end
        _open_update(batch)
        count += batch.kind == _INSERT and batch.table_id == table_id
    batch.table_id = table_id
    return count


@native
def _read_key(cursor: Cursor, end: int, form: TableFormat, table: TableMemory) -> bool:
    for number in range(len(form.key_fields)):
        field = form.key_fields[number]
        start = cursor.place
        match_end = enter(cursor, Tag.MATCH, end)
        if match_end != ABSENT and take_number(cursor, Tag.FIELD_ID, match_end) == field.id:
            if not _read_match(cursor, match_end, field, table):
                return False
        elif field.tag == Tag.EXACT:
            return False
        else:
            cursor.place = start  # it is a wildcard
    return _is_within_mask(table)


@native
def _read_match(cursor: Cursor, end: int, field: FieldFormat, table: TableMemory) -> bool:
    rows = table.rows
    value_bit = 64 * draft_of(table) + field.first_bit
    mask_bit = value_bit + 64 * table.layout.key_words
    if enter(cursor, field.tag, end) != end:
        return False
    if _read_bits(cursor, enter(cursor, Tag.VALUE, end), rows, value_bit, field.width) == _UNFIT:
        return False
    if field.tag == Tag.TERNARY:
        if _read_bits(cursor, enter(cursor, Tag.MASK, end), rows, mask_bit, field.width) <= 0:
            return False
    elif table.layout.has_masks:
        length = field.width
        if field.tag == Tag.LPM:
            length = take_number(cursor, Tag.PREFIX_LENGTH, end)
        if not 0 < length <= field.width:
            return False
        for bit in range(mask_bit + field.width - length, mask_bit + field.width):
            rows[bit >> 6] |= 1 << (bit & 63)
    return cursor.place == end


@native
def _is_within_mask(table: TableMemory) -> bool:
    """Whether the draft's value has no bit that its mask lacks."""
    words = table.layout.key_words
    start = draft_of(table) + VALUE
    outside = 0
    if table.layout.has_masks:
        for word in range(start, start + words):
            outside |= table.rows[word] ^ (table.rows[word] & table.rows[word + words])
    return not outside


@native
def _read_call(cursor: Cursor, end: int, form: TableFormat, table: TableMemory) -> bool:
    call_end = enter(cursor, Tag.TABLE_ACTION, end)
    if call_end == ABSENT or enter(cursor, Tag.ACTION, call_end) != call_end:
        return False
    action_id = take_number(cursor, Tag.ACTION_ID, call_end)
    for number in range(len(form.actions)):
        action = form.actions[number]
        if action.id == action_id and not action.is_only_default:
            table.rows[draft_of(table) + ACTION] = action.program_id
            return _read_arguments(cursor, call_end, action, table)
    return False


@native
def _read_arguments(cursor: Cursor, end: int, action: ActionFormat, table: TableMemory) -> bool:
    for number in range(len(action.parameters)):
        parameter = action.parameters[number]
        parameter_end = enter(cursor, Tag.PARAMETER, end)
        if take_number(cursor, Tag.PARAMETER_ID, parameter_end) != parameter.id:
            return False
        if enter(cursor, Tag.ARGUMENT, parameter_end) != parameter_end:
            return False
        first_bit = 64 * draft_of(table) + parameter.first_bit
        if _read_bits(cursor, parameter_end, table.rows, first_bit, parameter.width) == _UNFIT:
            return False
    return cursor.place == end


@native
def _read_bits(cursor: Cursor, end: int, rows: Array[int], first_bit: int, width: int) -> int:
    """Set some bits of the rows from a byte string, and return how many of its bytes are not 0."""
    if end == ABSENT:
        return _UNFIT
    count = 0
    for place in range(cursor.place, end):
        octet = cursor.octets[place]
        if not octet:
            continue
        offset = 8 * (end - 1 - place)
        if offset >= width or octet >> min(width - offset, 8):
            return _UNFIT
        word = (first_bit + offset) >> 6
        shift = (first_bit + offset) & 63
        rows[word] |= octet << shift
        if shift > 56 and octet >> (64 - shift):
            rows[word + 1] |= octet >> (64 - shift)
        count += 1
    cursor.place = end
    return count


COMPILED = Functions(apply_ordinary)
