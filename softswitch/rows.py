"""Keeps the rows of a table in their chains, in machine code.

Every kind of table is a hash table of chains. A search hashes the key under the mask of each level
in turn, and takes the first row of that level in the chain that matches. An LPM table has a level
for each prefix length in use. Any other has one, whose mask covers the exact fields, and its chains
are sorted by priority.

A row goes by where it starts among the table's words. The first holds the default action, so a 0
ends a chain. The entries follow without a gap. After them is the draft, where a writer puts an
entry together before it is looked for or added.
"""

from softswitch.native.library import Functions
from softswitch.native.marks import native
from softswitch.native.memory import Array
from softswitch.state import TableMemory

HASH_MULTIPLIER = 0x9E3779B97F4A7C15
# The words of a row. The key's value, mask, and low and high ends follow, and then the arguments.
NEXT, PACKETS, OCTETS, ACTION, PRIORITY, VALUE = range(6)


@native
def draft_of(table: TableMemory) -> int:
    """The row after the last entry."""
    return (table.count + 1) * table.layout.row_words


@native
def find_draft(table: TableMemory) -> int:
    """The entry that has the draft's key and priority, or 0."""
    draft = draft_of(table)
    row = table.buckets[_bucket_of(table, draft)]
    while row and not _have_same_key(table, row, draft):
        row = table.rows[row + NEXT]
    return row


@native
def add_draft(table: TableMemory) -> None:
    """Make the draft an entry. Its key must be new, and there must be a row for the next draft."""
    row = draft_of(table)
    _link(table, row)
    _count_in_level(table, row, 1)
    table.count += 1


@native
def remove(table: TableMemory, row: int) -> None:
    """Delete an entry. The last one moves to its row."""
    rows = table.rows
    _count_in_level(table, row, -1)
    _redirect(table, row, rows[row + NEXT])
    table.count -= 1
    last = draft_of(table)
    if row != last:
        _redirect(table, last, row)
        for word in range(table.layout.row_words):
            rows[row + word] = rows[last + word]


@native
def rehash(table: TableMemory, old_buckets: Array[int]) -> None:
    """Move the entries to the table's new buckets. Those of one priority keep their order."""
    for bucket in range(len(old_buckets)):
        row = old_buckets[bucket]
        while row:
            following = table.rows[row + NEXT]
            _link(table, row)
            row = following


@native
def _bucket_of(table: TableMemory, row: int) -> int:
    """The high bits of a hash of the key under its level's mask. A search computes the same."""
    layout = table.layout
    hashed = 0
    for word in range(layout.key_words):
        piece = table.rows[row + VALUE + word]
        if not layout.has_levels:
            piece &= layout.exact_mask[word]
        hashed = (hashed ^ piece) * HASH_MULTIPLIER
    return (hashed >> table.shift) & (len(table.buckets) - 1)


@native
def _have_same_key(table: TableMemory, row: int, other: int) -> bool:
    word = PRIORITY
    end = table.layout.first_argument
    while word < end and table.rows[row + word] == table.rows[other + word]:
        word += 1
    return word == end


@native
def _link(table: TableMemory, row: int) -> None:
    """Put a row into its chain, by priority. The older of two entries wins a tie."""
    rows = table.rows
    bucket = _bucket_of(table, row)
    before = 0
    after = table.buckets[bucket]
    while after and rows[after + PRIORITY] >= rows[row + PRIORITY]:
        before = after
        after = rows[after + NEXT]
    rows[row + NEXT] = after
    if before:
        rows[before + NEXT] = row
    else:
        table.buckets[bucket] = row


@native
def _redirect(table: TableMemory, row: int, instead: int) -> None:
    """Have a row's chain lead elsewhere at the place where it led to that row."""
    bucket = _bucket_of(table, row)
    before = table.buckets[bucket]
    if before == row:
        table.buckets[bucket] = instead
        return
    while table.rows[before + NEXT] != row:
        before = table.rows[before + NEXT]
    table.rows[before + NEXT] = instead


@native
def _count_in_level(table: TableMemory, row: int, change: int) -> None:
    """Count an entry into or out of its level, and list the levels again if they changed."""
    if not table.layout.has_levels:
        return
    length = _prefix_length(table, row)
    old_size = table.level_sizes[length]
    table.level_sizes[length] = old_size + change
    if not old_size or not table.level_sizes[length]:
        _list_levels(table)


@native
def _prefix_length(table: TableMemory, row: int) -> int:
    layout = table.layout
    length = 0
    for word in range(layout.key_words):
        mask = table.rows[row + VALUE + layout.key_words + word]
        bits = mask ^ (mask & layout.exact_mask[word])
        while bits:
            bits &= bits - 1
            length += 1
    return length


@native
def _list_levels(table: TableMemory) -> None:
    """List the masks of the prefix lengths in use, longest first."""
    words = table.layout.key_words
    table.level_words = 0
    length = len(table.level_sizes)
    while length:
        length -= 1
        if table.level_sizes[length]:
            for word in range(words):
                table.levels[table.level_words] = table.layout.level_masks[length * words + word]
                table.level_words += 1


COMPILED = Functions(find_draft, add_draft, remove, rehash)
