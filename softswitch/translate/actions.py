"""Actions, and the primitives that they are made of."""

from collections.abc import Callable, Sequence

from softswitch.errors import UnsupportedError
from softswitch.translate.calculations import calculate
from softswitch.translate.expressions import Expressions
from softswitch.translate.fields import Layout, Value, constant
from softswitch.translate.writer import FlowGraph, Json, Writer

DROP_PORT = 511


class ActionWriter:
    """Writes one action's body. `exit` becomes `break`, which leaves the enclosing control."""

    def __init__(
        self, document: Json, layout: Layout, out: Writer, arguments: Sequence[Value] = ()
    ) -> None:
        self._document = document
        self._layout = layout
        self._out = out
        self._value = Expressions(layout, arguments)

    def write_body(self, primitives: Sequence[Json]) -> None:
        """Write the primitives, turning p4c's forward jumps back into `if` and `else`."""

        def step(position: int) -> int | None:
            return position if position < len(primitives) else None

        def successors(position: int) -> list[int | None]:
            primitive = primitives[position]
            if primitive["op"] not in ("_jump", "_jump_if_zero"):
                return [step(position + 1)]
            target = step(int(primitive["parameters"][-1]["value"], 16))
            return [target] if primitive["op"] == "_jump" else [step(position + 1), target]

        def write_step(position: int, follow: Callable[[int | None], None]) -> None:
            primitive = primitives[position]
            if primitive["op"] == "_jump_if_zero":
                condition = self._value(primitive["parameters"][0]).code
                self._out.choice(zip((condition, ""), successors(position), strict=True), follow)
            elif primitive["op"] != "_jump":
                self.write_primitive(primitive)

        FlowGraph("actions", successors).write(step(0), write_step)

    def write_primitive(self, primitive: Json) -> None:
        """Write one primitive, by the method that has its name."""
        method = getattr(self, f"_do_{primitive['op']}", None)
        if method is None:
            raise UnsupportedError(f"the primitive {primitive['op']}")
        method(*primitive["parameters"])

    def _store(self, destination: Json, value: Value) -> None:
        if destination["type"] != "field":
            raise UnsupportedError(f"assignment to an operand of type {destination['type']}")
        if destination["value"] == ["standard_metadata", "mcast_grp"] and value != constant(0):
            raise UnsupportedError("multicast")
        self._out.line(self._layout.field(destination["value"]).assign(value))

    def _array(self, section: str, reference: Json) -> tuple[int, Json]:
        """An extern array's position among the indirect ones of its kind, and its description."""
        arrays = [each for each in self._document[section] if not each.get("is_direct")]
        position = [each["name"] for each in arrays].index(reference["value"])
        return position, arrays[position]

    def _at_index(self, index: Json, array: Json, write: Callable[[], None]) -> None:
        """Run `write` with `index` set. An index out of range does nothing, as in BMv2."""
        value, size = self._value(index), int(array["size"])
        self._out.line(f"index = {value.code}")
        if value.bits is not None and 1 << value.bits <= size:
            write()
        else:
            with self._out.block(f"if index < {size}"):
                write()

    def _do_assign(self, destination: Json, source: Json) -> None:
        self._store(destination, self._value(source))

    def _do_exit(self) -> None:
        self._out.line("break")

    def _do_mark_to_drop(self, _metadata: Json = None) -> None:
        self._out.line(self._layout.standard("egress_spec").assign(constant(DROP_PORT)))

    def _do_add_header(self, reference: Json) -> None:
        header = self._layout.headers[reference["value"]]
        with self._out.block(f"if not {header.valid}"):
            self._out.line(f"{header.valid} = 1")
            self._out.line(f"{header.variable} = 0")
            self._out.line(f"growth += {header.length}")

    def _do_remove_header(self, reference: Json) -> None:
        header = self._layout.headers[reference["value"]]
        with self._out.block(f"if {header.valid}"):
            self._out.line(f"{header.valid} = 0")
            self._out.line(f"growth -= {header.length}")
            if header.tail:
                self._out.line(f"{header.tail} = b''")

    def _do_assign_header(self, destination: Json, source: Json) -> None:
        target, origin = (self._layout.headers[each["value"]] for each in (destination, source))
        self._out.line(f"{target.valid} = {origin.valid}")
        self._out.line(f"{target.variable} = {origin.variable}")
        if target.tail:
            self._out.line(f"{target.tail} = {origin.tail}")

    def _do_modify_field_with_hash_based_offset(
        self, destination: Json, base: Json, calculation: Json, size: Json
    ) -> None:
        calculations = {each["name"]: each for each in self._document["calculations"]}
        result = calculate(self._layout, calculations[calculation["value"]])
        modulus, start = self._value(size).code, self._value(base)
        if not (modulus.isdigit() and int(modulus) >> (result.bits or 0)):
            result = Value(f"({result.code} % ({modulus} or 1))", result.bits)
        if start != constant(0):
            result = Value(f"({result.code} + {start.code})")
        self._store(destination, result)

    def _do_modify_field_rng_uniform(self, destination: Json, low: Json, high: Json) -> None:
        bounds = f"{self._value(low).code}, {self._value(high).code}"
        self._store(destination, Value(f"randint(*sorted(({bounds})))"))

    def _do_count(self, reference: Json, index: Json) -> None:
        number, array = self._array("counter_arrays", reference)

        def write() -> None:
            self._out.line(f"packets{number}[index] += 1")
            self._out.line(f"octets{number}[index] += length")

        self._at_index(index, array, write)

    def _do_execute_meter(self, reference: Json, index: Json, destination: Json) -> None:
        number, array = self._array("meter_arrays", reference)
        colour = Value(f"meters[{number}].mark(index, length, now)", 2)
        self._at_index(index, array, lambda: self._store(destination, colour))

    def _do_register_read(self, destination: Json, reference: Json, index: Json) -> None:
        number, array = self._array("register_arrays", reference)
        cell = Value(f"register{number}[index]", int(array["bitwidth"]))
        self._at_index(index, array, lambda: self._store(destination, cell))

    def _do_register_write(self, reference: Json, index: Json, source: Json) -> None:
        number, array = self._array("register_arrays", reference)
        value = self._value(source).truncated(int(array["bitwidth"]))
        statement = f"register{number}[index] = {value.code}"
        self._at_index(index, array, lambda: self._out.line(statement))
