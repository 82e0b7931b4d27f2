"""The topology files of the ns-3 simulators for data centres, such as HPCC's and ConWeave's.

The first line counts the nodes, the switches and the links. The second lists the switches, and
every other node is a host. Then each line is a cable: `src dst rate delay error_rate`.
"""

import functools

from splitway.formats.draft import Draft
from splitway.formats.files.lines import Lines, amount, index_below
from splitway.formats.files.text import TextFile
from splitway.formats.networks.graphs import GraphReader, error_at_line

START = (
    r"(?im)\A(?:\s|#.*)*+\d+[ \t]+\d+[ \t]+\d+[ \t]*\n(?:[\d \t]*(?:#.*)?\n)++"
    r"[ \t]*\d+[ \t]+\d+(?:[ \t]+[\d.e+-]+[a-z/]+){2}[ \t]+\d"
)


def read_ns3(file: TextFile) -> Draft:
    """Read a network, with as many links as the first line says, as ns-3 does. Files have more."""
    lines = Lines(file)
    rows = iter(lines)
    reader = GraphReader(file.source, unused_keys=())
    node_count, switch_count, link_count = (
        int(lines.parse("count", n, amount)) for n in next(rows)
    )
    node_id = functools.partial(index_below, node_count)

    switches: list[int] = []
    while len(switches) < switch_count:
        words = next(rows, [])
        if not 0 < len(words) <= switch_count - len(switches) or not "".join(words).isdigit():
            raise lines.error(f"expected the ids of {switch_count:,} switches")
        switches += [lines.parse("switch", word, node_id) for word in words]
    error_at = error_at_line(file.source, lines.line)
    for name in map(str, sorted(switches)):
        reader.add_node(name, name, {}, error_at)
    for name in map(str, range(node_count)):
        if name not in reader:
            reader.add_host(name, name, error_at)

    for number in range(1, link_count + 1):
        words = next(rows, [])
        if len(words) != 5:
            raise lines.error(f"expected src dst rate delay error_rate, for link {number:,}")
        near, far = (str(lines.parse("link", word, node_id)) for word in words[:2])
        if lines.parse("error_rate", words[4], amount):
            file.notes.count("ignored the error rate of {n} link{s}")
        attributes = {"capacity": words[2], "delay": words[3]}
        reader.add_edge((near, far), attributes, False, error_at_line(file.source, lines.line))
    note = f"ignored {{n}} line{{s}} after the {link_count:,} links that the first line announces"
    file.notes.count(note, sum(1 for _ in rows))
    return reader.finish()
