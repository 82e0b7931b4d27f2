"""Finds the member of an action profile that an entry leads to. See `softswitch.profiles`."""

from softswitch.compiler.calculations import hash_of
from softswitch.compiler.context import Context
from softswitch.native.integers import Int
from softswitch.native.memory import WORD_BYTES
from softswitch.state import Group, Indirection
from softswitch.tables import Extra


def row_with_action(context: Context, number: int, is_hit: Int, entry: Int) -> Int:
    """The address of the row that has the action for an entry of the `number`-th table.

    After a miss, or if no member of its group is active, that is the entry, which has no action.
    """
    builder = context.builder
    spec = context.description.tables[number]
    if spec.profile is None:
        return entry
    selector = context.description.selectors[spec.profile]
    indirection = builder.span(context.of_plane("indirections"), number, 1, Indirection.size)
    address = builder.variable(64)
    member = builder.variable(32)
    done = builder.block()
    address.set(entry)
    builder.jump_if(is_hit.equals(0), done)
    reference = builder.load(entry, spec.first_extra + Extra.REFERENCE)
    member.set(reference.bits(1, 32))
    if selector:
        with builder.when(reference.bits(0, 1)):
            groups = builder.field(indirection, Indirection, "groups")
            group = builder.span(groups, reference.bits(1, 32), 1, Group.size)
            members = builder.field(group, Group, "members")
            size = builder.length_of(members)
            hashed = hash_of(context, selector).cut(32)  # as BMv2 does, which shows in `identity`
            context.witness.on_group(selector, group, size, hashed)
            builder.jump_if(size.equals(0), done)
            member.set(builder.load(builder.span(members, hashed.modulo(size), 1, WORD_BYTES)))
    rows = builder.field(indirection, Indirection, "members")
    address.set(builder.span(rows, member.get() * spec.row_words, spec.row_words, WORD_BYTES))
    context.witness.on_member(spec, address.get())
    builder.resume(done)
    return address.get()
