"""The variables that hold a packet's headers and metadata."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from softswitch.description import VALIDITY, Json, natural, width_of
from softswitch.errors import UnsupportedError
from softswitch.native.builder import Builder, Variable
from softswitch.native.integers import Int


@dataclass(frozen=True)
class Varbit:
    """A header's varbit field. No program computes with it, so it stays in the frame."""

    start: Variable
    length: Variable
    most_header_bytes: int


@dataclass(frozen=True)
class Header:
    """A packet header. `names` are its fields in order, with the validity last."""

    name: str
    names: Sequence[str]
    bits: Variable
    is_valid: Variable
    varbit: Varbit | None

    @property
    def fixed_bytes(self) -> int:
        """Its length without the varbit field."""
        return self.bits.width // 8

    @property
    def variables(self) -> list[Variable]:
        """All that make it up."""
        variables = [self.bits, self.is_valid]
        if self.varbit:
            variables += [self.varbit.start, self.varbit.length]
        return variables

    def length(self) -> Int:
        """Its length in bytes."""
        fixed = self.bits.builder.number(self.fixed_bytes)
        return fixed + self.varbit.length.get() if self.varbit else fixed

    def copy_from(self, other: "Header") -> None:
        """Take all of a header of the same type."""
        for own, theirs in zip(self.variables, other.variables, strict=True):
            if own.width != theirs.width:
                raise ValueError(f"{self.name} and {other.name} are of different types")
            own.set(theirs.get())


@dataclass(frozen=True)
class Field:
    """`width` bits of a variable, `shift` from its low end. Metadata has no `header`."""

    variable: Variable
    width: int
    shift: int = 0
    is_signed: bool = False
    header: Header | None = None

    def raw(self) -> Int:
        """Its bits, without regard to sign."""
        return self.variable.get().bits(self.shift, self.width)

    def key(self) -> Int:
        """Its bits as a table matches them. In BMv2, they are 0 if its header is not valid."""
        return self.header.is_valid.get().choose(self.raw(), 0) if self.header else self.raw()

    def get(self) -> Int:
        """Its value."""
        return self.raw().signed() if self.is_signed else self.raw()

    def set(self, value: Int | int) -> None:
        """Store the low bits of a value."""
        new = self.variable.builder.number(value).cut(self.width)
        if self.width != self.variable.width:
            own_bits = ((1 << self.width) - 1) << self.shift
            other_bits = ((1 << self.variable.width) - 1) ^ own_bits
            new = (self.variable.get() & other_bits) | (new << self.shift)
        self.variable.set(new)


@dataclass(frozen=True)
class Stack:
    """Headers of one type, and how many of them the parser has filled."""

    headers: Sequence[Header]
    count: Variable


class Layout:
    """All the headers and fields of a program. `used` has the metadata that was asked for."""

    def __init__(self, builder: Builder, document: Json) -> None:
        self.headers: dict[str, Header] = {}
        self.varbits: dict[tuple[str, str], Header] = {}
        self.metadata: list[Variable] = []
        self.used: dict[Variable, None] = {}
        self._builder = builder
        self._fields: dict[tuple[str, str], Field] = {}
        types = {kind["name"]: kind for kind in document["header_types"]}
        for instance in document["headers"]:
            add = self._add_metadata if instance["metadata"] else self._add_header
            add(instance["name"], types[instance["header_type"]])
        names = {instance["id"]: instance["name"] for instance in document["headers"]}
        self.stacks: dict[str, Stack] = {}
        for stack in document["header_stacks"]:
            headers = [self.headers[names[header_id]] for header_id in stack["header_ids"]]
            self.stacks[stack["name"]] = Stack(headers, builder.variable(32))

    def field(self, reference: Json) -> Field:
        """The field that `[header, name]` refers to."""
        header, name = reference
        if (header, name) in self.varbits:
            raise UnsupportedError(f"computing with the varbit field {header}.{name}")
        field = self._fields[header, name]
        if header not in self.headers:
            self.used[field.variable] = None
        return field

    def standard(self, name: str) -> Field:
        """A field of `standard_metadata`."""
        return self.field(["standard_metadata", name])

    def header_variables(self) -> Iterator[Variable]:
        """All that the parser fills, apart from metadata."""
        for header in self.headers.values():
            yield from header.variables
        yield from (stack.count for stack in self.stacks.values())

    def _add_metadata(self, name: str, header_type: Json) -> None:
        for field_name, width, *signed in header_type["fields"]:
            if width == "*":
                raise UnsupportedError(f"the varbit variable {field_name}")
            variable = self._builder.variable(width_of(width))
            self.metadata.append(variable)
            self._fields[name, field_name] = Field(variable, width, is_signed=any(signed))

    def _add_header(self, name: str, header_type: Json) -> None:
        fixed = list(header_type["fields"])
        variable = self._builder.variable
        varbit = None
        names = [*(field_name for field_name, *_ in fixed), VALIDITY]
        if fixed and fixed[-1][1] == "*":
            varbit = Varbit(variable(32), variable(32), natural(header_type["max_length"]))
            del fixed[-1]
        if any(width == "*" for _, width, *_ in fixed):
            raise UnsupportedError(f"fields after a varbit field, as in {name}")
        total_width = width_of(sum(width_of(width) for _, width, *_ in fixed))
        if total_width % 8:
            raise UnsupportedError(f"the header {name}, which is not a whole number of bytes")
        header = Header(name, names, variable(total_width), variable(1), varbit)
        self.headers[name] = header
        self._fields[name, VALIDITY] = Field(header.is_valid, 1)
        if varbit:
            self.varbits[name, names[-2]] = header
        shift = total_width
        for field_name, width, *signed in fixed:
            shift -= width
            self._fields[name, field_name] = Field(header.bits, width, shift, any(signed), header)
