"""Memory that Python and machine code share. Every field is a 64-bit word."""

import ctypes
import typing
from collections.abc import Iterator
from typing import Any, ClassVar, Generic, Self, TypeVar

from softswitch.native.allocation import allocate

WORD_BYTES = 8

Item = TypeVar("Item")

_SCALARS: dict[Any, Any] = {int: ctypes.c_int64, bool: ctypes.c_int64, float: ctypes.c_double}
_Header = ctypes.c_int64 * 2


class Struct:
    """A record of annotated fields: numbers, and references to arrays and other records.

    Only Python sets a reference, and what it refers to then lives as long as the record.
    """

    fields: ClassVar[dict[str, Any]]
    size: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls.fields = dict(cls.__annotations__)
        cls.size = WORD_BYTES * len(cls.fields)
        for name, kind in cls.fields.items():
            access = _number if kind in _SCALARS else _reference
            setattr(cls, name, access(cls.offset_of(name), kind))

    def __init__(self, **values: Any) -> None:
        memory = allocate(self.size)
        self.address = _address_of(memory)
        self._kept: dict[int, object] = {0: memory}
        self.update(**values)

    @classmethod
    def offset_of(cls, field: str) -> int:
        """Where a field is, in bytes."""
        return WORD_BYTES * list(cls.fields).index(field)

    @classmethod
    def _inside(cls, address: int, kept: dict[int, object]) -> Self:
        """A view of a record that an array holds."""
        record = cls.__new__(cls)
        record.address = address
        record._kept = kept
        return record

    def update(self, **values: Any) -> None:
        """Set several fields."""
        for name, value in values.items():
            if name not in self.fields:
                raise AttributeError(name)
            setattr(self, name, value)


class Array(Generic[Item]):
    """Numbers or records, all zero at first. A large one takes memory only where it is used.

    `address` is that of two words: where the items are, and how many. `view` has their bytes.
    """

    def __init__(self, kind: type[Item], length: int) -> None:
        self._kind: Any = kind
        self._item_bytes = 1 if isinstance(self, Bytes) else _size_of(kind)
        self._header = _Header.from_buffer(allocate(ctypes.sizeof(_Header)))
        self._kept: dict[int, object] = {}
        self.address = ctypes.addressof(self._header)
        self.view = memoryview(b"")
        self.resize(length)

    def resize(self, length: int) -> None:
        """Keep the items that fit. Views and records that were taken before are then stale."""
        # Most small byte arrays hold one message, and an array that has to grow is in use.
        may_pack = self._item_bytes > 1
        view = allocate(length * self._item_bytes, may_pack, is_dense=len(self.view) > 0)
        kept = min(len(view), len(self.view))
        view[:kept] = self.view[:kept]
        self._header[:] = [_address_of(view), length]
        self.view = view[: length * self._item_bytes]
        code = "d" if self._kind is float else "q"
        if self._item_bytes == 1:
            code = "B"
        self._numbers: Any = self.view.cast(code)  # type: ignore[call-overload]

    @property
    def data(self) -> int:
        """The address of the first item, for a call to the operating system."""
        return int(self._header[0])

    def prefetch(self, index: int) -> None:
        """Tell the processor that an item will soon be read. One out of range does no harm."""

    def __len__(self) -> int:
        return int(self._header[1])

    def __iter__(self) -> Iterator[Item]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: int) -> Item:
        if not 0 <= index < len(self):
            raise IndexError(index)
        if self._kind in _SCALARS:
            return typing.cast(Item, self._numbers[index])
        address = self.data + index * self._item_bytes
        return typing.cast(Item, self._kind._inside(address, self._kept))

    def __setitem__(self, index: int, number: Item) -> None:
        self._numbers[index] = number


class Bytes(Array[int]):
    """An array of bytes. In machine code, the `size` of a number must be a constant."""

    def __init__(self, length: int) -> None:
        super().__init__(int, length)

    def number(self, start: int, size: int) -> int:
        """The number at `start`, in network order. One of 8 bytes is signed."""
        return int.from_bytes(self._span(start, size), signed=size == WORD_BYTES)

    def put(self, start: int, size: int, number: int) -> None:
        """Write the low bytes of a number, in network order."""
        self._span(start, size)[:] = (number % 256**size).to_bytes(size)

    def copy(self, start: int, source: "Bytes", source_start: int, count: int) -> None:
        """Copy from an array, which may be this one."""
        self._span(start, count)[:] = source._span(source_start, count)

    def clear(self, start: int, count: int) -> None:
        """Set some bytes to zero."""
        self._span(start, count)[:] = bytes(count)

    def read(self, start: int, count: int) -> bytes:
        """A copy, for Python."""
        return bytes(self._span(start, count))

    def write(self, start: int, data: bytes) -> None:
        """The opposite of `read`."""
        self._span(start, len(data))[:] = data

    def _span(self, start: int, count: int) -> memoryview:
        if not 0 <= start <= start + count <= len(self.view):
            raise IndexError(start)
        return self.view[start : start + count]


def is_reference(kind: Any) -> bool:
    """Whether a field with this annotation refers to a record or an array."""
    return kind not in _SCALARS


def item_kind(array: Any) -> Any:
    """What an `Array[...]` or `Bytes` holds."""
    return int if array is Bytes else typing.get_args(array)[0]


def item_bytes(array: Any) -> int:
    """The size of each item of an `Array[...]` or `Bytes`."""
    return 1 if array is Bytes else _size_of(item_kind(array))


def _size_of(kind: Any) -> int:
    return WORD_BYTES if kind in _SCALARS else int(kind.size)


def _address_of(memory: memoryview) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(memory))


def _number(offset: int, kind: type) -> property:
    at = _SCALARS[kind].from_address

    def write(record: Struct, number: float) -> None:
        at(record.address + offset).value = number

    return property(lambda record: kind(at(record.address + offset).value), write)


def _reference(offset: int, _kind: type) -> property:
    def write(record: Struct, target: Struct | Array[Any]) -> None:
        ctypes.c_int64.from_address(record.address + offset).value = target.address
        record._kept[record.address + offset] = target

    return property(lambda record: record._kept[record.address + offset], write)
