"""Leaves a packet's digest among the plane's `samples`, where `softswitch.digests` finds it."""

from softswitch.compiler.context import Context
from softswitch.digests import SAMPLE_HEADER_WORDS
from softswitch.native.integers import joined
from softswitch.native.memory import WORD_BYTES
from softswitch.state import Plane


def write_digest(context: Context) -> None:
    """After ingress. As in BMv2, its last `digest` counts, with the fields as it leaves them."""
    for number in context.description.digests:
        with context.builder.when(context.packet.digest.get().equals(number)):
            _write_sample(context, number)


def _write_sample(context: Context, number: int) -> None:
    """Add a sample, unless so many wait that there is no room."""
    builder = context.builder
    spec = context.description.digests[number]
    fields = [context.layout.field(reference) for reference in spec.fields]
    words = SAMPLE_HEADER_WORDS + spec.words
    samples = context.of_plane("samples")
    start = context.of_plane("sample_words")
    with builder.when((start + words).compare("<=", builder.length_of(samples))):
        address = builder.span(samples, start, words, WORD_BYTES)
        value = joined([(field.raw(), field.width) for field in fields], builder.emit)
        builder.store(number, address)
        builder.store(context.now, address, 1)
        builder.store(value, address, SAMPLE_HEADER_WORDS, spec.words)
        builder.store(start + words, context.plane, Plane.offset_of("sample_words") // WORD_BYTES)
