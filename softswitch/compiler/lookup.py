"""Searches a table's memory. `softswitch.rows` describes that memory, and writes it."""

from softswitch import rows
from softswitch.compiler.context import Context
from softswitch.native.builder import Block, Variable
from softswitch.native.integers import Int
from softswitch.native.memory import WORD_BYTES
from softswitch.state import TableMemory
from softswitch.tables import TableSpec


class Lookup:
    """Writes the search of the `number`-th table."""

    def __init__(self, context: Context, number: int) -> None:
        self._builder = context.builder
        self._spec: TableSpec = context.description.tables[number]
        self._table = self._builder.span(context.of_plane("tables"), number, 1, TableMemory.size)

    def find(self, key: Int) -> Int:
        """Where the row that matches starts among the table's words, or 0 for the default one."""
        builder = self._builder
        spec = self._spec
        words = self._spec.key_words
        row = builder.variable(64)
        found = builder.block()
        key = key.cut(64 * words)
        row.set(0)
        if spec.has_levels:
            levels = self._of_table("levels")
            level = builder.variable(32)
            level.set(0)
            next_level = builder.label()
            with builder.when(level.get() < self._of_table("level_words")):
                mask = builder.load(builder.span(levels, level.get(), words, WORD_BYTES), 0, words)
                self._search_chain(key, mask, row, found)
                level.set(level.get() + words)
                builder.jump(next_level)
        elif spec.fields:
            self._search_chain(key, builder.number(spec.exact_mask), row, found)
        builder.resume(found)
        return row.get()

    def address_of(self, row: Int) -> Int:
        """Where a row is in memory."""
        return self._builder.span(self._of_table("rows"), row, self._spec.row_words, WORD_BYTES)

    def _search_chain(self, key: Int, level_mask: Int, row: Variable, found: Block) -> None:
        """Jump to `found` with `row` at the first match under a mask, or go on with it at 0."""
        builder = self._builder
        hashed = self._builder.number(0)
        for word in range(self._spec.key_words):
            masked = (key & level_mask).bits(64 * word, 64)
            hashed = ((hashed ^ masked) * rows.HASH_MULTIPLIER).cut(64)
        chain = Int(builder.emit, builder.emit.lshr(hashed.value, self._of_table("shift").value))
        row.set(builder.load(builder.span(self._of_table("buckets"), chain, 1, WORD_BYTES)))
        next_row = builder.label()
        with builder.when(row.get()):
            address = self.address_of(row.get())
            builder.jump_if(self._matches(key, level_mask, address), found)
            row.set(builder.load(address, rows.NEXT))
            builder.jump(next_row)

    def _matches(self, key: Int, level_mask: Int, address: Int) -> Int:
        spec = self._spec
        words = self._spec.key_words

        def part(number: int) -> Int:
            return self._builder.load(address, rows.VALUE + number * words, words)

        if spec.key_parts == 1:
            return key.equals(part(0))
        value = part(0)
        mask = part(1)
        matches = (key & mask).equals(value)
        if spec.has_levels:
            matches &= mask.equals(level_mask)
        for field in spec.fields:
            if field.kind == "range":
                own = key.bits(field.shift, field.width)
                low = part(2).bits(field.shift, field.width)
                high = part(3).bits(field.shift, field.width)
                matches &= own.compare(">=", low) & own.compare("<=", high)
        return matches

    def _of_table(self, field: str) -> Int:
        return self._builder.field(self._table, TableMemory, field)
