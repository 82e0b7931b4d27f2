"""Compiles `@native` functions: their statements, and the ways to call them."""

import ast
import inspect
import typing
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

from softswitch.native.builder import WORD, Block, Builder
from softswitch.native.expressions import Expressions, Place, Typed, llvm_type
from softswitch.native.integers import Int


def compiled_into(module: Any, function: Callable[..., Any], unset: Collection[str] = ()) -> Any:
    """The LLVM function, which is written at its first use. `unset` is as for `Functions`."""
    name = f"{function.__module__}.{function.__name__}"
    if not getattr(function, "is_native", False):
        raise SyntaxError(f"{name} is not marked as native")
    if name not in module.globals:
        _Writer(module, name, function, unset).write()
    return module.globals[name]


def call_native(builder: Builder, function: Callable[..., Any], *arguments: Int | int) -> Int:
    """Write a call of a `@native` function that takes and returns words."""
    words = [builder.number(argument).cut(64).value for argument in arguments]
    return Int(builder.emit, builder.invoke(compiled_into(builder.module, function), words))


def export(module: Any, function: Callable[..., Any], unset: Collection[str]) -> None:
    """Make a function that returns an integer, or nothing, callable from C by its bare name."""
    inner = compiled_into(module, function, unset)
    builder = Builder(module, function.__name__, inner.function_type.args)
    result = Int(builder.emit, builder.invoke(inner, builder.function.args))
    builder.finish(result.cut(64).value)
    builder.close()


class _Loop(NamedTuple):
    """Where `continue` and `break` lead."""

    start: Block
    end: Block


class _Writer:
    """Writes the LLVM function for one Python function, from its source."""

    def __init__(
        self, module: Any, name: str, function: Callable[..., Any], unset: Collection[str]
    ) -> None:
        self._function = function
        self._unset = unset
        self._parameters = typing.get_type_hints(function)
        self._result = self._parameters.pop("return")
        types = [llvm_type(kind) for kind in self._parameters.values()]
        self._builder = Builder(module, name, types, llvm_type(self._result))
        self._value = Expressions(self._builder, function.__globals__, self._call, unset)
        self._loops: list[_Loop] = []

    def write(self) -> None:
        arguments = zip(self._parameters.items(), self._builder.function.args, strict=True)
        for (name, kind), argument in arguments:
            self._assign(ast.Name(name), Typed(argument, kind))
        (definition,) = ast.parse(inspect.getsource(self._function)).body
        assert isinstance(definition, ast.FunctionDef)
        body = definition.body[1:] if ast.get_docstring(definition) else definition.body
        try:
            self._statements(body)
        except (SyntaxError, KeyError, AttributeError) as error:
            error.add_note(f"in {self._function.__name__}")
            raise
        self._builder.finish(llvm_type(self._result)(0))
        self._builder.close()

    def _statements(self, statements: Sequence[ast.stmt]) -> None:
        builder = self._builder
        value = self._value
        for statement in statements:
            match statement:
                case ast.Assign(targets=[ast.Tuple(elts=targets)], value=ast.Tuple(elts=sources)):
                    for target, new in zip(targets, list(map(value, sources)), strict=True):
                        self._assign(target, new)
                case ast.Assign():
                    new = value(statement.value)
                    for target in statement.targets:
                        self._assign(target, new)
                case ast.AugAssign():
                    place = value.place(statement.target)
                    old = value.read(place)
                    value.write(place, value.operate(statement.op, old, value(statement.value)))
                case ast.If():
                    self._if(statement)
                case ast.While(orelse=[]):
                    start = builder.label()
                    self._loop(start, value.condition(statement.test), statement.body)
                case ast.For(iter=ast.Call(func=ast.Name("range"), args=[_] | [_, _] as ends)):
                    self._for(statement, ends)
                case ast.Continue():
                    builder.jump(self._loops[-1].start)
                case ast.Break():
                    builder.jump(self._loops[-1].end)
                case ast.Return(value=None):
                    builder.finish(WORD(0))
                case ast.Return(value=ast.expr() as result):
                    builder.finish(value.converted(value(result), self._result))
                case ast.Expr():
                    value(statement.value)
                case _:
                    raise SyntaxError(f"{ast.unparse(statement)} is outside the subset")

    def _assign(self, target: ast.expr, new: Typed) -> None:
        """Store a value. A variable keeps the kind of the first that it is given."""
        if isinstance(target, ast.Name) and target.id not in self._value.variables:
            self._value.variables[target.id] = Place(self._builder.slot(new.value.type), new.kind)
        self._value.write(self._value.place(target), new)

    def _if(self, statement: ast.If) -> None:
        condition = self._value.condition(statement.test)
        after = self._builder.block()
        if not self._value.is_never(condition):
            with self._builder.when(condition):
                self._statements(statement.body)
                self._builder.jump(after)
        self._statements(statement.orelse)
        self._builder.resume(after)

    def _for(self, statement: ast.For, ends: Sequence[ast.expr]) -> None:
        builder = self._builder
        counter = builder.variable(64)
        bounds = [Int(builder.emit, self._value(end).value, is_signed=True) for end in ends]
        stop = bounds[-1]
        counter.set(bounds[0] if len(bounds) == 2 else 0)
        start = builder.label()
        present = counter.get().signed()
        counter.set(builder.beyond(present, 1))
        with builder.when(present < stop):
            self._assign(statement.target, Typed(present.value, int))
        self._loop(start, present < stop, statement.body)

    def _loop(self, start: Block, condition: Int, body: Sequence[ast.stmt]) -> None:
        end = self._builder.block()
        self._builder.jump_if(condition.equals(0), end)
        self._loops.append(_Loop(start, end))
        self._statements(body)
        self._loops.pop()
        self._builder.jump(start)
        self._builder.resume(end)

    def _call(self, function: Callable[..., Any], given: list[Typed]) -> Typed:
        kinds = typing.get_type_hints(function)
        result = kinds.pop("return")
        callee = compiled_into(self._builder.module, function, self._unset)
        pairs = zip(given, kinds.values(), strict=True)
        arguments = [self._value.converted(argument, kind) for argument, kind in pairs]
        return Typed(self._builder.invoke(callee, arguments), result)
