"""Writes one function: its blocks, its variables, and its accesses to memory."""

import contextlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NewType

from llvmlite import ir

from softswitch.native.integers import Int, constant, integer_type
from softswitch.native.marks import FAULT
from softswitch.native.memory import WORD_BYTES, Struct, is_reference

BIT = ir.IntType(1)
BYTE = ir.IntType(8)
WORD = ir.IntType(64)
FLOAT = ir.DoubleType()

_UNLIKELY = [1, 1 << 20]  # the weights of a branch that is almost never taken

Block = NewType("Block", object)
Address = NewType("Address", Int)


@dataclass(frozen=True, eq=False)
class Variable:
    """An unsigned number of a fixed width. It starts as 0, and usually lives in a register."""

    builder: "Builder"
    slot: Any
    width: int

    def get(self) -> Int:
        """Its present value."""
        return Int(self.builder.emit, self.builder.emit.load(self.slot))

    def set(self, value: Int | int) -> None:
        """Store the low bits of a value."""
        self.builder.written[self] = None
        self.builder.emit.store(self.builder.number(value).cut(self.width).value, self.slot)


class Builder:
    """Writes the LLVM IR of one function, with a check on every access to an array.

    An internal function returns its result and whether a check failed, which its caller passes
    on. An exported one returns a word, which is then FAULT.

    `emit` is llvmlite's builder. What follows a jump is never run, but may still be written.
    """

    def __init__(
        self, module: Any, name: str, parameters: Sequence[Any], result: Any | None = None
    ) -> None:
        """A function without a `result` type is exported."""
        self._outcome = None if result is None else ir.LiteralStructType([result, BIT])
        self.module = module
        self.written: dict[Variable, None] = {}
        signature = ir.FunctionType(self._outcome or WORD, parameters)
        self.function = ir.Function(module, signature, name)
        self.function.linkage = "" if result is None else "internal"
        self.function.attributes.add("nounwind")
        self._entry = ir.IRBuilder(self.function.append_basic_block())
        body = self.block()
        self.emit = ir.IRBuilder(body)
        self._entry.position_before(self._entry.branch(body))
        self._fault = self.block()
        failure = WORD(FAULT) if result is None else self._outcome([result(None), BIT(1)])  # type: ignore[misc]
        ir.IRBuilder(self._fault).ret(failure)

    @property
    def arguments(self) -> list[Int]:
        """The parameters, if all are words."""
        return [Int(self.emit, argument) for argument in self.function.args]

    def number(self, value: Int | int) -> Int:
        """A value, which may be a constant."""
        return value if isinstance(value, Int) else constant(self.emit, value)

    def text(self, text: str) -> Int:
        """The address of a string that is kept with the code, and ends with a zero."""
        data = bytearray(text.encode() + b"\0")
        kind = ir.ArrayType(BYTE, len(data))
        kept = ir.GlobalVariable(self.module, kind, self.module.get_unique_name("text"))
        kept.linkage = "private"
        kept.global_constant = True
        kept.initializer = kind(data)
        return Int(self.emit, self.emit.ptrtoint(kept, WORD))

    def slot(self, kind: Any) -> Any:
        """Room for a value of an LLVM type, which starts as 0."""
        slot = self._entry.alloca(kind)
        self._entry.store(kind(None), slot)
        return slot

    def variable(self, width: int) -> Variable:
        """A new variable."""
        return Variable(self, self.slot(integer_type(width)), width)

    @contextlib.contextmanager
    def noting_writes(self) -> Iterator[Collection[Variable]]:
        """Collect, in order, the variables that the code which is written inside may set."""
        earlier = self.written
        self.written = {}
        yield self.written
        earlier.update(self.written)
        self.written = earlier

    def block(self) -> Block:
        """A place to jump to, which is then written after `resume`."""
        return Block(self.function.append_basic_block())

    def resume(self, block: Block) -> None:
        """Go on writing in a block. If the present one has not jumped, it leads there."""
        self.emit.branch(block)
        self.emit.position_at_end(block)

    def label(self) -> Block:
        """Start a block here, for a loop to jump back to."""
        block = self.block()
        self.resume(block)
        return block

    def jump(self, block: Block) -> None:
        """Go to a block."""
        self.emit.branch(block)
        self.emit.position_at_end(self.block())

    def jump_if(self, condition: Int, block: Block) -> None:
        """Go to a block, or else go on."""
        onward = self.block()
        self.emit.cbranch(condition.truth().value, block, onward)
        self.emit.position_at_end(onward)

    def jump_by(self, value: Int, blocks: Mapping[int, Block]) -> None:
        """Go to the block for a value, or else go on."""
        onward = self.block()
        switch = self.emit.switch(value.value, onward)
        for number, block in blocks.items():
            if 0 <= number < 2**value.width:
                switch.add_case(value.value.type(number), block)
        self.emit.position_at_end(onward)

    @contextlib.contextmanager
    def when(self, condition: Int) -> Iterator[None]:
        """What is written inside runs only if the condition holds."""
        after = self.block()
        self.jump_if(condition.equals(0), after)
        yield
        self.resume(after)

    def fail_if(self, condition: Int) -> None:
        """End this function and its callers with a fault."""
        onward = self.block()
        branch = self.emit.cbranch(condition.truth().value, self._fault, onward)
        branch.set_weights(_UNLIKELY)
        self.emit.position_at_end(onward)

    def finish(self, result: Any) -> None:
        """Return an LLVM value."""
        if self._outcome:
            result = self.emit.insert_value(self._outcome(None), result, 0)
        self.emit.ret(result)
        self.emit.position_at_end(self.block())

    def close(self) -> None:
        """End the writing. Nothing may lead to the present block."""
        self.emit.unreachable()

    def invoke(self, function: Any, arguments: Sequence[Any]) -> Any:
        """Call an internal function with LLVM values, and return its result."""
        outcome = self.emit.call(function, arguments)
        self.fail_if(Int(self.emit, self.emit.extract_value(outcome, 1)))
        return self.emit.extract_value(outcome, 0)

    def call_address(self, address: Int, *arguments: Int) -> Int:
        """Call a C function that takes and returns words."""
        signature = ir.FunctionType(WORD, [WORD] * len(arguments))
        words = [argument.cut(64).value for argument in arguments]
        return Int(self.emit, self.emit.call(self.pointer(address, signature), words))

    def pointer(self, address: Int, kind: Any) -> Any:
        """An address as LLVM's pointer."""
        return self.emit.inttoptr(address.value, kind.as_pointer())

    def beyond(self, address: Int, offset: Int | int) -> Address:
        """The address so many bytes further on."""
        step = self.number(offset).cut(64)
        return Address(Int(self.emit, self.emit.add(address.value, step.value)))

    def load(self, address: Int, word: int = 0, words: int = 1) -> Int:
        """The number that fills some words, from the `word`-th at an address on."""
        place = self.pointer(self.beyond(address, word * WORD_BYTES), integer_type(64 * words))
        return Int(self.emit, self.emit.load(place, align=WORD_BYTES))

    def store(self, value: Int | int, address: Int, word: int = 0, words: int = 1) -> None:
        """The opposite of `load`."""
        place = self.pointer(self.beyond(address, word * WORD_BYTES), integer_type(64 * words))
        self.emit.store(self.number(value).cut(64 * words).value, place, align=WORD_BYTES)

    def field(self, record: Int, kind: type[Struct], name: str) -> Int:
        """A field of the record at an address."""
        value = self.load(record, kind.offset_of(name) // WORD_BYTES)
        return self.fixed(value) if is_reference(kind.fields[name]) else value

    def fixed(self, loaded: Int) -> Int:
        """Mark a load as being of a word that only Python writes, so that it is not repeated."""
        loaded.value.set_metadata("invariant.load", self.module.add_metadata([]))
        return loaded

    def keep_apart(self, access: Any, region: str) -> None:
        """Mark a load or a store as never overlapping one that is marked with another region."""
        metadata = self.module.add_metadata
        kind = metadata([region, metadata(["regions"]), WORD(0)])
        access.set_metadata("tbaa", metadata([kind, kind, WORD(0)]))

    def length_of(self, array: Int) -> Int:
        """The number of items in the array at an address."""
        return self.fixed(self.load(array, 1))

    def span(self, array: Int, start: Int | int, count: Int | int, item_bytes: int) -> Address:
        """Where some items of an array are. It is a fault if the array does not have them all."""
        first = self.number(start).cut(64)
        length = self.length_of(array)
        if isinstance(count, int) and count == 1:
            self.fail_if(first.compare(">=", length))
        else:
            self.fail_if(first > length)
            self.fail_if(self.number(count).cut(64) > (length - first).cut(64))
        offset = Int(self.emit, self.emit.mul(first.value, WORD(item_bytes)))
        return self.beyond(self.fixed(self.load(array)), offset)

    def load_big_endian(self, address: Int, size: int) -> Int:
        """The number in some bytes, in network order."""
        if not size:
            return self.number(0)
        raw = self.emit.load(self.pointer(address, integer_type(8 * size)), align=1)
        return self._swapped(Int(self.emit, raw), size)

    def store_big_endian(self, value: Int, address: Int, size: int) -> None:
        """The opposite of `load_big_endian`."""
        if size:
            place = self.pointer(address, integer_type(8 * size))
            self.emit.store(self._swapped(value.cut(8 * size), size).value, place, align=1)

    def copy(self, target: Int, source: Int, count: Int) -> None:
        """Copy bytes between places that may overlap."""
        into = self.pointer(target, BYTE)
        out_of = self.pointer(source, BYTE)
        move = self.module.declare_intrinsic("llvm.memmove", [into.type, out_of.type, WORD])
        self.emit.call(move, [into, out_of, count.cut(64).value, BIT(0)])

    def clear(self, target: Int, count: Int) -> None:
        """Set bytes to zero."""
        place = self.pointer(target, BYTE)
        fill = self.module.declare_intrinsic("llvm.memset", [place.type, WORD])
        self.emit.call(fill, [place, BYTE(0), count.cut(64).value, BIT(0)])

    def prefetch(self, address: Int) -> None:
        """Start to bring an address into the cache. That never faults."""
        place = self.pointer(address, BYTE)
        option = ir.IntType(32)
        signature = ir.FunctionType(ir.VoidType(), [place.type, option, option, option])
        fetch = self.module.declare_intrinsic("llvm.prefetch", [place.type], signature)
        self.emit.call(fetch, [place, option(0), option(3), option(1)])  # read, keep, data

    def _swapped(self, value: Int, size: int) -> Int:
        """A value with its bytes reversed. LLVM swaps only an even number of them."""
        even = value.cut(8 * (size + size % 2))
        return Int(self.emit, self.emit.bswap(even.value)).bits(8 * (size % 2), 8 * size)
