"""Where each header and field lives in the generated code."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from softswitch.errors import UnsupportedError
from softswitch.translate.writer import Json, identifier

_VALIDITY = "$valid$"


class Value(NamedTuple):
    """A Python expression, safe to use as an operand. If `bits` is known, 0 <= value < 2**bits."""

    code: str
    bits: int | None = None

    def truncated(self, width: int) -> "Value":
        """The low `width` bits."""
        if self.bits is not None and self.bits <= width:
            return self
        return Value(f"({self.code} & {(1 << width) - 1:#x})", width)


def constant(number: int) -> Value:
    """A literal."""
    return Value(str(number), number.bit_length()) if number >= 0 else Value(f"({number})")


@dataclass(frozen=True)
class Header:
    """A packet header. A variable-length field, if any, is a `bytes` tail after the rest."""

    variable: str
    bits: int
    max_bytes: int | None

    @property
    def valid(self) -> str:
        """The variable that says whether the header is in the packet."""
        return f"{self.variable}_valid"

    @property
    def tail(self) -> str | None:
        """The variable of the variable-length field."""
        return None if self.max_bytes is None else f"{self.variable}_tail"

    @property
    def length(self) -> str:
        """An expression for the header's length in bytes."""
        return f"({self.bits // 8} + len({self.tail}))" if self.tail else str(self.bits // 8)


@dataclass(frozen=True)
class Field:
    """`width` bits of `variable`, `shift` from its low end. Metadata has no `header`."""

    variable: str
    width: int
    shift: int = 0
    signed: bool = False
    header: Header | None = None

    @property
    def raw(self) -> Value:
        """The field's bits, without regard to sign."""
        whole = self.header.bits if self.header else self.width
        code = f"({self.variable} >> {self.shift})" if self.shift else self.variable
        return Value(code, whole - self.shift).truncated(self.width)

    def read(self) -> Value:
        """The field's value."""
        if not self.signed:
            return self.raw
        sign = 1 << self.width - 1
        return Value(f"(({self.raw.code} ^ {sign}) - {sign})")

    def assign(self, value: Value) -> str:
        """The statement that stores `value`, cut to the field's width."""
        code = value.truncated(self.width).code
        if self.header is None:
            return f"{self.variable} = {code}"
        others = (1 << self.header.bits) - 1 ^ (1 << self.width) - 1 << self.shift
        moved = f"{code} << {self.shift}" if self.shift else code
        return f"{self.variable} = {self.variable} & {others:#x} | {moved}"


class Layout:
    """All the headers and fields of a program."""

    def __init__(self, document: Json) -> None:
        self.headers: dict[str, Header] = {}
        self.tails: dict[tuple[str, str], Header] = {}
        self._fields: dict[tuple[str, str], Field] = {}
        self._metadata_in_use: dict[str, None] = {}
        types = {each["name"]: each for each in document["header_types"]}
        for instance in document["headers"]:
            add = self._add_metadata if instance["metadata"] else self._add_header
            add(instance["name"], types[instance["header_type"]])

    def field(self, reference: Json) -> Field:
        """The field that `[header, name]` refers to."""
        header, name = reference
        if (header, name) in self.tails:
            raise UnsupportedError(f"computing with the varbit field {header}.{name}")
        field = self._fields[header, name]
        if header not in self.headers and field.variable.isidentifier():
            self._metadata_in_use[field.variable] = None
        return field

    def standard(self, name: str) -> Field:
        """A field of `standard_metadata`."""
        return self.field(["standard_metadata", name])

    def compute_when_read(self, name: str, code: str) -> None:
        """From here on, a costly field of `standard_metadata` is an expression, and read-only."""
        reference = "standard_metadata", name
        self._fields[reference] = replace(self._fields[reference], variable=code)

    def initialisation(self) -> list[str]:
        """Statements that clear every header, and the metadata that has been asked for."""
        zeros = list(self._metadata_in_use)
        for header in self.headers.values():
            zeros += [header.variable, header.valid]
        tails = [f"{header.tail} = b''" for header in self.tails.values()]
        return [f"{' = '.join(zeros)} = 0", *tails]

    def _add_metadata(self, name: str, header_type: Json) -> None:
        for field_name, width, *signed in header_type["fields"]:
            if width == "*":
                raise UnsupportedError(f"the varbit variable {field_name}")
            variable = identifier("m", len(self._fields), field_name)
            self._fields[name, field_name] = Field(variable, int(width), signed=any(signed))

    def _add_header(self, name: str, header_type: Json) -> None:
        fixed = list(header_type["fields"])
        tail = fixed.pop() if fixed and fixed[-1][1] == "*" else None
        if any(width == "*" for _, width, *_ in fixed):
            raise UnsupportedError(f"fields after a varbit field, as in {name}")
        shift = sum(int(width) for _, width, *_ in fixed)
        if shift % 8:
            raise UnsupportedError(f"the header {name}, which is not a whole number of bytes")
        max_bytes = int(header_type["max_length"]) if tail else None
        header = Header(identifier("h", len(self.headers), name), shift, max_bytes)
        self.headers[name] = header
        self._fields[name, _VALIDITY] = Field(header.valid, 1)
        if tail:
            self.tails[name, tail[0]] = header
        for field_name, width, *signed in fixed:
            shift -= int(width)
            field = Field(header.variable, int(width), shift, any(signed), header)
            self._fields[name, field_name] = field
