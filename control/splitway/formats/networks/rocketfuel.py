"""Rocketfuel's `weights.intra`: one directed link a line, with no capacities."""

import contextlib
from collections.abc import Callable, Iterator

from splitway.formats.draft import MAX_LINKS, Draft, DraftLink
from splitway.formats.files.lines import Lines, amount, positive
from splitway.formats.files.text import TextFile, open_text


def read_rocketfuel(file: TextFile) -> Draft:
    """Read either of `weights.intra` and `latencies.intra`, and the other if it lies beside it."""
    has_delays = file.path.name.lower().startswith("latencies.")
    beside = file.path.with_name("weights.intra" if has_delays else "latencies.intra")
    with contextlib.ExitStack() as stack:
        other = stack.enter_context(open_text(beside, file.notes)) if beside.is_file() else None
        if has_delays:
            return _network(Draft(file.source), weight_file=other, delay_file=file)
        return _network(Draft(file.source), weight_file=file, delay_file=other)


def _network(draft: Draft, weight_file: TextFile | None, delay_file: TextFile | None) -> Draft:
    delays = dict(_rows(delay_file, "latency", amount)) if delay_file else {}
    weights = _rows(weight_file, "weight", positive) if weight_file else ((e, 1.0) for e in delays)
    unused = set(delays)
    for (src, dst), weight in weights:
        for name in (src, dst):
            if name not in draft.nodes:
                draft.add_node(name)
        draft.add_link(DraftLink(src, dst, weight=weight, delay=delays.get((src, dst), 0) / 1000))
        unused.discard((src, dst))
    draft.notes.count("ignored the latency of {n} link{s} with no weight", len(unused))
    return draft


def _rows(
    file: TextFile, what: str, parser: Callable[[str], float]
) -> Iterator[tuple[tuple[str, str], float]]:
    lines = Lines(file, file.lines(2 * MAX_LINKS))
    for words in lines:
        if len(words) != 3:
            raise lines.error(f"expected a source, a target and a {what}")
        yield (words[0], words[1]), lines.parse(what, words[2], parser)
