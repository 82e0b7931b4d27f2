"""The pool of spans, and their lists by sequence number."""

from softswitch.native.marks import native
from splitway.simulator.engine.native.tcp.state import Tcp

NEEDED = 256
"""So many must be free before an event, so that none runs short."""


@native
def insert(tcp: Tcp, start: int, end: int, previous: int, following: int) -> int:
    """Take a span from the pool, and put it between two neighbours, of which either may be none."""
    index = tcp.free_span
    span = tcp.spans[index if index else -1]  # an empty pool fails the bounds check
    tcp.free_span = span.next
    tcp.free_spans -= 1
    span.start = start
    span.end = end
    span.previous = previous
    span.next = following
    if previous:
        tcp.spans[previous].next = index
    if following:
        tcp.spans[following].previous = index
    return index


@native
def remove(tcp: Tcp, index: int) -> None:
    """Join a span's neighbours, and return it to the pool."""
    span = tcp.spans[index]
    if span.previous:
        tcp.spans[span.previous].next = span.next
    if span.next:
        tcp.spans[span.next].previous = span.previous
    span.next = tcp.free_span
    tcp.free_span = index
    tcp.free_spans += 1


@native
def release_all(tcp: Tcp, index: int) -> None:
    """Return to the pool all that a connection holds, which is nothing unless it was reset."""
    _release_from(tcp, tcp.senders[index].first)
    _release_from(tcp, tcp.receivers[index].first)
    tcp.senders[index].first = 0
    tcp.receivers[index].first = 0


@native
def _release_from(tcp: Tcp, index: int) -> None:
    while index:
        following = tcp.spans[index].next
        remove(tcp, index)
        index = following


@native
def add_to_pool(tcp: Tcp, first: int, end: int) -> None:
    """Add new spans to the pool."""
    for offset in range(end - first):
        remove(tcp, end - 1 - offset)
