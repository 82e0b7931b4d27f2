"""For formats that do not say whether a line is a cable or one direction of it."""

from collections import Counter
from collections.abc import Sequence

from splitway.formats.draft import Draft, DraftLink


def listed_both_ways(links: Sequence[DraftLink]) -> list[DraftLink]:
    """The links whose opposite is listed too."""
    ends = {(link.src, link.dst) for link in links if link.src != link.dst}
    return [link for link in links if (link.dst, link.src) in ends]


def add_as_directions(draft: Draft, links: Sequence[DraftLink]) -> bool:
    """Add each link as one direction if every one has its opposite. Return whether that is so."""
    counts = Counter((link.src, link.dst) for link in links if link.src != link.dst)
    if not counts or any(counts[dst, src] != count for (src, dst), count in counts.items()):
        return False
    draft.notes.add("every link is listed in both directions, so each entry is one direction")
    for link in links:
        draft.add_link(link)
    return True
