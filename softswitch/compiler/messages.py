"""`log_msg`, `assert` and `assume`. `softswitch.messages` reads what they leave in memory."""

from softswitch.compiler.context import Context
from softswitch.compiler.expressions import Expressions
from softswitch.description import Json
from softswitch.errors import UnsupportedError
from softswitch.messages import HEAD_WORDS, MOST_UNREAD, SERIAL, VALUE_WORDS, statement_key
from softswitch.native.builder import WORD
from softswitch.native.integers import Int
from softswitch.native.memory import WORD_BYTES

_WIDEST_VALUE = 64 * VALUE_WORDS - 1


def write_message(context: Context, evaluate: Expressions, primitive: Json) -> None:
    """Write one of the three. Where BMv2 would abort, the packet and its copies go no further."""
    builder = context.builder
    if primitive["op"] == "log_msg":
        _, values = primitive["parameters"]
        _record(context, primitive, [evaluate(value) for value in values["value"]])
        return
    (condition,) = primitive["parameters"]
    with builder.when(evaluate(condition).equals(0)):
        _record(context, primitive, [])
        context.witness.on_failed_assertion(primitive)
        builder.finish(WORD(0))


def _record(context: Context, primitive: Json, values: list[Int]) -> None:
    builder = context.builder
    statement = context.description.statements[statement_key(primitive)]
    if any(value.width > _WIDEST_VALUE for value in values):
        raise UnsupportedError(f"logging a value of more than {_WIDEST_VALUE} bits")
    memory = builder.span(context.of_plane("messages"), 0, statement.end, WORD_BYTES)
    serial = builder.load(memory, SERIAL)
    count = builder.load(memory, statement.first)
    builder.store(serial + 1, memory, SERIAL)
    builder.store(count + 1, memory, statement.first)
    with builder.when(count < MOST_UNREAD):
        start = count.cut(32) * statement.message_words + (statement.first + 1)
        message = builder.beyond(memory, start * WORD_BYTES)
        builder.store(serial, message, 0)
        builder.store(context.now, message, 1)
        for number, value in enumerate(values):
            builder.store(value, message, HEAD_WORDS + number * VALUE_WORDS, VALUE_WORDS)
