"""Rocketfuel's `weights.intra`: one directed link a line, with no capacities."""

from collections.abc import Callable, Iterator
from pathlib import Path

from splitway.inputs.draft import Draft, DraftLink
from splitway.inputs.lines import Lines, amount, positive


def read_rocketfuel(path: Path) -> Draft:
    """Read a network, with the delays of a `latencies.intra` that lies beside it."""
    draft, beside = Draft(str(path)), path.with_name("latencies.intra")
    delays = dict(_rows(beside, "latency", amount)) if beside.is_file() else {}
    for (src, dst), weight in _rows(path, "weight", positive):
        for name in (src, dst):
            if name not in draft.nodes:
                draft.add_node(name)
        draft.add_link(DraftLink(src, dst, weight=weight, delay=delays.get((src, dst), 0) / 1000))
    return draft


def _rows(
    path: Path, what: str, parser: Callable[[str], float]
) -> Iterator[tuple[tuple[str, str], float]]:
    for words in (lines := Lines(path)):
        if len(words) != 3:
            raise lines.error(f"expected a source, a target and a {what}")
        yield (words[0], words[1]), lines.parse(what, words[2], parser)
