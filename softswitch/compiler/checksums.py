"""The checksums that are verified after the parser, and those updated before the deparser."""

from softswitch.compiler.calculations import calculate
from softswitch.compiler.context import Context
from softswitch.compiler.expressions import Expressions


def verify_checksums(context: Context) -> None:
    """A wrong one sets `checksum_error`."""
    for checksum in (each for each in context.document["checksums"] if each["verify"]):
        field = context.layout.field(checksum["target"])
        applies = Expressions(context)
        is_present = field.header.is_valid.get() if field.header else 1
        with context.builder.when(applies(checksum["if_cond"]).truth() & is_present):
            is_wrong = calculate(context, checksum["calculation"]).compare("!=", field.raw())
            error = context.layout.standard("checksum_error")
            error.set(error.get() | is_wrong)


def update_checksums(context: Context) -> None:
    """Each is stored in its field."""
    for checksum in (each for each in context.document["checksums"] if each["update"]):
        with context.builder.when(Expressions(context)(checksum["if_cond"])):
            context.layout.field(checksum["target"]).set(
                calculate(context, checksum["calculation"])
            )
