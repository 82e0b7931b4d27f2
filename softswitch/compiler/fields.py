"""The variables that hold a packet's headers and metadata."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

from softswitch.description import VALIDITY, Json, natural, width_of
from softswitch.errors import UnsupportedError
from softswitch.native.builder import Builder, Variable
from softswitch.native.integers import Int
from softswitch.sources import located


@dataclass(frozen=True)
class Varbit:
    """A header's varbit field. A program can only copy and compare it, so it stays in the frame.

    The header's fixed fields after it take `tail_bytes`.
    """

    start: Variable
    length: Variable
    most_header_bytes: int
    tail_bytes: int


@dataclass(frozen=True)
class Header:
    """A packet header. `names` are its fields in order, with the validity last.

    `rivals` are the validity flags of the other headers of its union, if it is in one.
    """

    name: str
    names: Sequence[str]
    bits: Variable
    is_valid: Variable
    varbit: Varbit | None
    rivals: list[Variable]

    @property
    def fixed_bytes(self) -> int:
        """Its length without the varbit field."""
        return self.bits.width // 8

    @property
    def head_bytes(self) -> int:
        """The fixed bytes that come before the varbit field."""
        return self.fixed_bytes - (self.varbit.tail_bytes if self.varbit else 0)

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

    def make_valid(self) -> None:
        """Make it valid, and so the rest of its union invalid."""
        self.is_valid.set(1)
        self._oust_rivals()

    def copy_from(self, other: "Header") -> None:
        """Take all of a header of the same type."""
        for own, theirs in self._paired_with(other):
            own.set(theirs.get())
        self._oust_rivals()

    def swap_with(self, other: "Header") -> None:
        """Change places with a header of the same type. The rest of their unions must follow."""
        for own, theirs in self._paired_with(other):
            kept = own.get()
            own.set(theirs.get())
            theirs.set(kept)

    def _paired_with(self, other: "Header") -> Iterator[tuple[Variable, Variable]]:
        for own, theirs in zip(self.variables, other.variables, strict=True):
            if own.width != theirs.width:
                raise ValueError(f"{self.name} and {other.name} are of different types")
            yield own, theirs

    def _oust_rivals(self) -> None:
        for rival in self.rivals:
            rival.set(self.is_valid.get().choose(0, rival.get()))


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
    """All the headers and fields of a program. `used` has the metadata that was asked for.

    A union is its headers by their names in it. A stack of unions is a stack for each such name,
    and all have the same count.
    """

    def __init__(self, builder: Builder, document: Json) -> None:
        self.headers: dict[str, Header] = {}
        self.varbits: dict[tuple[str, str], Header] = {}
        self.varbit_variables: set[str] = set()  # each is a header, valid once it has been set
        self.metadata: list[Variable] = []
        self.used: dict[Variable, None] = {}
        self._builder = builder
        self._fields: dict[tuple[str, str], Field] = {}
        types = {kind["name"]: kind for kind in document["header_types"]}
        for instance in document["headers"]:
            with located(types[instance["header_type"]]):
                self._add(instance, types[instance["header_type"]])
        names = {instance["id"]: instance["name"] for instance in document["headers"]}
        self.stacks: dict[str, Stack] = {}
        for stack in document["header_stacks"]:
            headers = [self.headers[names[header_id]] for header_id in stack["header_ids"]]
            self.stacks[stack["name"]] = Stack(headers, builder.variable(32))
        self.unions: dict[str, dict[str, Header]] = {}
        self.union_stacks: dict[str, dict[str, Stack]] = {}
        self._add_unions(document, names)

    def field(self, reference: Json) -> Field:
        """The field that `[header, name]` refers to."""
        header, name = reference
        # BMv2 cannot load what p4c makes of these two.
        if name == VALIDITY and isinstance(header, dict):
            raise UnsupportedError("isValid() of a stack's header at a variable index")
        if header in self.union_stacks:
            raise UnsupportedError(f"reading the last union of a stack, as in {header}.last.{name}")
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
        members = (stack for union in self.union_stacks.values() for stack in union.values())
        yield from dict.fromkeys(stack.count for stack in (*self.stacks.values(), *members))

    def _add_unions(self, document: Json, names: Mapping[int, str]) -> None:
        types = {kind["name"]: kind["headers"] for kind in document.get("header_union_types", ())}
        by_id = {}
        for union in document.get("header_unions", ()):
            members = zip(types[union["union_type"]], union["header_ids"], strict=True)
            headers = {name: self.headers[names[number]] for (name, _), number in members}
            for header, other in permutations(headers.values(), 2):
                header.rivals.append(other.is_valid)
            self.unions[union["name"]] = headers
            by_id[union["id"]] = headers
        for stack in document.get("header_union_stacks", ()):
            unions = [by_id[number] for number in stack["header_union_ids"]]
            count = self._builder.variable(32)
            self.union_stacks[stack["name"]] = {
                name: Stack([union[name] for union in unions], count)
                for name, _ in types[stack["union_type"]]
            }

    def _add(self, instance: Json, header_type: Json) -> None:
        name = instance["name"]
        if not instance["metadata"]:
            self._add_header(name, header_type)
        elif [width for _, width, *_ in header_type["fields"]] == ["*"]:
            self._add_header(name, header_type)
            self.varbit_variables.add(name)
        else:
            self._add_metadata(name, header_type)

    def _add_metadata(self, name: str, header_type: Json) -> None:
        for field_name, width, *signed in header_type["fields"]:
            if width == "*":
                raise UnsupportedError(f"the varbit field {field_name} among other metadata")
            variable = self._builder.variable(width_of(width))
            self.metadata.append(variable)
            self._fields[name, field_name] = Field(variable, width, is_signed=any(signed))

    def _add_header(self, name: str, header_type: Json) -> None:
        fixed = list(header_type["fields"])
        variable = self._builder.variable
        varbit = None
        names = [*(field_name for field_name, *_ in fixed), VALIDITY]
        widths = [width for _, width, *_ in fixed]
        if "*" in widths:
            position = widths.index("*")
            tail_bytes = _whole_bytes(widths[position + 1 :], f"the end of the header {name}")
            most_bytes = natural(header_type["max_length"])
            varbit = Varbit(variable(32), variable(32), most_bytes, tail_bytes)
            del fixed[position], widths[position]
        total_width = 8 * _whole_bytes(widths, f"the header {name}")
        header = Header(name, names, variable(total_width), variable(1), varbit, [])
        self.headers[name] = header
        self._fields[name, VALIDITY] = Field(header.is_valid, 1)
        if varbit:
            self.varbits[name, names[position]] = header
        shift = total_width
        for field_name, width, *signed in fixed:
            shift -= width
            self._fields[name, field_name] = Field(header.bits, width, shift, any(signed), header)


def _whole_bytes(widths: Sequence[Json], what: str) -> int:
    total = width_of(sum(map(width_of, widths)))
    if total % 8:
        raise UnsupportedError(f"{what}, which is not a whole number of bytes")
    return total // 8
