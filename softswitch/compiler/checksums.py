"""The checksums that are verified after the parser, and those updated before the deparser."""

from softswitch.compiler.calculations import calculate
from softswitch.compiler.context import Context
from softswitch.compiler.expressions import Expressions
from softswitch.sources import located


def verify_checksums(context: Context) -> None:
    """Write the checks, of which any that fails sets `checksum_error`."""
    evaluate = Expressions(context)
    for checksum in context.document["checksums"]:
        if not checksum["verify"]:
            continue
        field = context.layout.field(checksum["target"])
        is_present = field.header.is_valid.get() if field.header else 1
        with (
            located(checksum),
            context.builder.when(evaluate(checksum["if_cond"]).truth() & is_present),
        ):
            is_wrong = calculate(context, checksum["calculation"]).compare("!=", field.raw())
            error = context.layout.standard("checksum_error")
            error.set(error.get() | is_wrong)


def update_checksums(context: Context) -> None:
    """Write the updates, each of which stores a checksum in its field."""
    evaluate = Expressions(context)
    for checksum in context.document["checksums"]:
        if not checksum["update"]:
            continue
        with located(checksum), context.builder.when(evaluate(checksum["if_cond"])):
            field = context.layout.field(checksum["target"])
            field.set(calculate(context, checksum["calculation"]))
