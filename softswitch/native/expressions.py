"""The expressions of a `@native` function."""

import ast
import builtins
import itertools
import typing
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from softswitch.native import marks
from softswitch.native.builder import BIT, BYTE, FLOAT, WORD, Builder
from softswitch.native.integers import Int
from softswitch.native.memory import Bytes, Struct, is_reference, item_bytes, item_kind

_ON_INTEGERS = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.FloorDiv: "udiv",
    ast.Mod: "urem",
    ast.LShift: "shl",
    ast.RShift: "ashr",
    ast.BitAnd: "and_",
    ast.BitOr: "or_",
    ast.BitXor: "xor",
}
_ON_FLOATS = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
_COMPARISONS = {
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}
_NEVER = BIT(0)


class Typed(NamedTuple):
    """An LLVM value, and its annotation. A record or an array is its address."""

    value: Any
    kind: Any


class Place(NamedTuple):
    """An LLVM pointer to a variable, a field or an item, and the annotation of what it holds.

    Places with different names for their `region` never overlap. A variable has none.
    """

    pointer: Any
    kind: Any
    region: str = ""


def llvm_type(kind: Any) -> Any:
    """How values of an annotation are held."""
    if kind is float:
        return FLOAT
    return BIT if kind is bool else WORD


class Expressions:
    """Writes the code that evaluates one function's expressions.

    `variables` are the function's own. Other names are constants or functions of its module.
    The fields in `unset`, each as `Record.field`, are taken to be 0.
    """

    def __init__(
        self,
        builder: Builder,
        namespace: Mapping[str, Any],
        call: Callable[[Any, list[Typed]], Typed],
        unset: Collection[str],
    ) -> None:
        self.variables: dict[str, Place] = {}
        self._builder = builder
        self._emit = builder.emit
        self._namespace = {**vars(builtins), **namespace}
        self._call_native = call
        self._unset = unset

    def __call__(self, node: ast.expr) -> Typed:
        """Write the code that evaluates a node."""
        match node:
            case ast.Constant() | ast.Name() | ast.Attribute() if self._is_static(node):
                number = self._static(node)
                kind = next(kind for kind in (bool, int, float) if isinstance(number, kind))
                return Typed(llvm_type(kind)(kind(number)), kind)
            case ast.Attribute(value=array, attr="data"):
                return Typed(self._builder.load(self._word(self(array))).value, int)
            case ast.Name() | ast.Attribute() | ast.Subscript():
                return self.read(self.place(node))
            case ast.BinOp():
                return self.operate(node.op, self(node.left), self(node.right))
            case ast.UnaryOp(op=ast.Not()):
                return Typed(self._emit.not_(self.condition(node.operand).value), bool)
            case ast.UnaryOp(op=ast.USub()):
                return self._negated(self(node.operand))
            case ast.Compare():
                return self._comparison(node)
            case ast.BoolOp():
                return self._short_circuit(node)
            case ast.IfExp():
                return self._conditional(node)
            case ast.Call(keywords=[]):
                return self._call(node)
        raise SyntaxError(f"{ast.unparse(node)} is outside the subset")

    def condition(self, node: ast.expr) -> Int:
        """Whether a number is other than 0."""
        return Int(self._emit, self.converted(self(node), bool))

    def is_never(self, condition: Int) -> bool:
        """Whether a condition needs a field that is unset."""
        return condition.value is _NEVER

    def place(self, node: ast.expr) -> Place:
        """Where a variable, a field or an item is."""
        if isinstance(node, ast.Name):
            return self.variables[node.id]
        assert isinstance(node, ast.Attribute | ast.Subscript)
        owner = self(node.value)
        if isinstance(node, ast.Attribute):
            kind = owner.kind.fields[node.attr]
            address = self._builder.beyond(self._word(owner), owner.kind.offset_of(node.attr))
            region = f"{owner.kind.__name__}.{node.attr}"
        else:
            kind = item_kind(owner.kind)
            region = "items"
            index = self._word(self(node.slice))
            address = self._builder.span(self._word(owner), index, 1, item_bytes(owner.kind))
            if issubclass(kind, Struct):  # which is held in the array itself
                slot = self._builder.slot(WORD)
                self._emit.store(address.value, slot)
                return Place(slot, kind)
        if owner.kind is Bytes:
            return Place(self._builder.pointer(address, BYTE), kind)
        stored = FLOAT if kind is float else WORD
        return Place(self._builder.pointer(address, stored), kind, region)

    def read(self, place: Place) -> Typed:
        """What is in a place."""
        if place.region in self._unset:
            return Typed(_NEVER, bool)
        value = self._emit.load(place.pointer)
        if place.region and is_reference(place.kind):
            self._builder.fixed(Int(self._emit, value))
        elif place.region:
            self._builder.keep_apart(value, place.region)
        if value.type != llvm_type(place.kind):
            value = Int(self._emit, value).cut(llvm_type(place.kind).width).value
        return Typed(value, place.kind)

    def write(self, place: Place, new: Typed) -> None:
        """Put a value in a place. A float does not fit one for integers."""
        if new.kind is float and place.kind is not float:
            raise SyntaxError("a float is stored as an integer")
        if place.region and is_reference(place.kind):
            raise SyntaxError("only Python sets a reference")
        value = self.converted(new, place.kind)
        stored = place.pointer.type.pointee
        if value.type != stored:
            value = Int(self._emit, value).cut(stored.width).value
        store = self._emit.store(value, place.pointer)
        if place.region:
            self._builder.keep_apart(store, place.region)

    def converted(self, given: Typed, kind: Any) -> Any:
        """A number as another kind of number."""
        if given.kind == kind:
            return given.value
        if kind is bool:
            return self._compare("!=", given, Typed(WORD(0), int))
        if given.kind is bool:
            return self.converted(Typed(self._emit.zext(given.value, WORD), int), kind)
        if (given.kind, kind) == (int, float):
            return self._emit.sitofp(given.value, FLOAT)
        if (given.kind, kind) == (float, int):
            return self._emit.fptosi(given.value, WORD)
        raise SyntaxError(f"expected {kind}, not {given.kind}")

    def operate(self, operator: ast.operator, left: Typed, right: Typed) -> Typed:
        """Apply a binary operator."""
        kind = float if float in (left.kind, right.kind) or isinstance(operator, ast.Div) else int
        operands = self.converted(left, kind), self.converted(right, kind)
        if isinstance(operator, ast.FloorDiv | ast.Mod):
            self._builder.fail_if(Int(self._emit, operands[1]).equals(0))
        names: Mapping[Any, str] = _ON_FLOATS if kind is float else _ON_INTEGERS
        return Typed(getattr(self._emit, names[type(operator)])(*operands), kind)

    def _negated(self, operand: Typed) -> Typed:
        return self.operate(ast.Sub(), Typed(WORD(0), int), operand)

    def _is_static(self, node: ast.expr) -> bool:
        """Whether a node's value is known while compiling: a literal, or a name of the module."""
        if isinstance(node, ast.Attribute):
            return self._is_static(node.value)
        is_global = isinstance(node, ast.Name) and node.id not in self.variables
        return is_global or isinstance(node, ast.Constant)

    def _static(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Attribute):
            return getattr(self._static(node.value), node.attr)
        return self._namespace[node.id] if isinstance(node, ast.Name) else ast.literal_eval(node)

    def _word(self, given: Typed) -> Int:
        is_number = given.kind in (bool, float)
        return Int(self._emit, self.converted(given, int) if is_number else given.value)

    def _compare(self, operator: str, left: Typed, right: Typed) -> Any:
        kind = float if float in (left.kind, right.kind) else int
        compare = self._emit.fcmp_ordered if kind is float else self._emit.icmp_signed
        return compare(operator, self.converted(left, kind), self.converted(right, kind))

    def _comparison(self, node: ast.Compare) -> Typed:
        result = BIT(1)
        operands = map(self, [node.left, *node.comparators])
        for operator, pair in zip(node.ops, itertools.pairwise(operands), strict=True):
            result = self._emit.and_(result, self._compare(_COMPARISONS[type(operator)], *pair))
        return Typed(result, bool)

    def _short_circuit(self, node: ast.BoolOp) -> Typed:
        is_or = isinstance(node.op, ast.Or)
        first = self.condition(node.values[0])
        if self.is_never(first) and not is_or:
            return Typed(_NEVER, bool)
        result = self._builder.variable(1)
        after = self._builder.block()
        for condition in itertools.chain([first], map(self.condition, node.values[1:])):
            result.set(condition)
            self._builder.jump_if(result.get().equals(is_or), after)
        self._builder.resume(after)
        return Typed(result.get().value, bool)

    def _conditional(self, node: ast.IfExp) -> Typed:
        otherwise = self._builder.block()
        after = self._builder.block()
        self._builder.jump_if(self.condition(node.test).equals(0), otherwise)
        first = self(node.body)
        result = Place(self._builder.slot(first.value.type), first.kind)
        self.write(result, first)
        self._builder.jump(after)
        self._builder.resume(otherwise)
        self.write(result, self(node.orelse))
        self._builder.resume(after)
        return self.read(result)

    def _call(self, node: ast.Call) -> Typed:
        if isinstance(node.func, ast.Attribute) and not self._is_static(node.func):
            return self._on_bytes(self(node.func.value), node.func.attr, node.args)
        function = self._static(node.func)
        given = list(map(self, node.args))
        if function in (int, float, bool):
            return Typed(self.converted(given[0], function), function)
        if function is abs:
            return self._select(">", given[0], self._negated(given[0]))
        if function in (min, max):
            first, second = given
            return self._select("<" if function is min else ">", first, second)
        if function is len:
            return Typed(self._builder.length_of(self._word(given[0])).value, int)
        if function in (marks.bits_of, marks.float_of):
            kind = typing.get_type_hints(function)["return"]
            return Typed(self._emit.bitcast(given[0].value, llvm_type(kind)), kind)
        if function is marks.either:
            chosen = self._emit.select(*(argument.value for argument in given))
            chosen.set_metadata("unpredictable", self._builder.module.add_metadata([]))
            return Typed(chosen, int)
        if function is marks.call:
            return Typed(self._builder.call_address(*map(self._word, given)).value, int)
        return self._call_native(function, given)

    def _select(self, operator: str, first: Typed, second: Typed) -> Typed:
        """The second value if it compares so with the first, or else the first."""
        kind = float if float in (first.kind, second.kind) else int
        if_false = self.converted(first, kind)
        if_true = self.converted(second, kind)
        is_second = self._compare(operator, second, first)
        return Typed(self._emit.select(is_second, if_true, if_false), kind)

    def _on_bytes(self, array: Typed, method: str, nodes: list[ast.expr]) -> Typed:
        """Call a method of `Bytes`, or `prefetch` of any array."""
        builder = self._builder
        own = self._word(array)
        arguments = [self._word(self(node)) for node in nodes]
        match method, arguments:
            case "number", [start, size]:
                address = builder.span(own, start, size, 1)
                number = builder.load_big_endian(address, self._static(nodes[1]))
                return Typed(number.cut(64).value, int)
            case "put", [start, size, number]:
                address = builder.span(own, start, size, 1)
                builder.store_big_endian(number, address, self._static(nodes[1]))
            case "copy", [start, source, source_start, count]:
                address = builder.span(own, start, count, 1)
                builder.copy(address, builder.span(source, source_start, count, 1), count)
            case "prefetch", [index]:
                offset = index * item_bytes(array.kind)
                builder.prefetch(builder.beyond(builder.fixed(builder.load(own)), offset))
            case "clear", [start, count]:
                builder.clear(builder.span(own, start, count, 1), count)
            case _:
                raise SyntaxError(f"{method} is outside the subset")
        return Typed(WORD(0), None)
