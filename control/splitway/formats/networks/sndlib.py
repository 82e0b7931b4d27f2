"""SNDlib's native and XML formats. A demand matrix is a network file without links."""

import re
from collections.abc import Iterator

from splitway.formats.draft import Draft, DraftLink
from splitway.formats.files.lines import Lines, amount
from splitway.formats.files.text import TextFile
from splitway.formats.files.trees import MAX_TREE_BYTES, Element
from splitway.formats.networks.directions import add_as_directions, listed_both_ways
from splitway.units.quantities import above_zero, parse_number, parse_rate

NATIVE_START = r"(?im)^[ \t]*(?:\?SNDlib|(?:NODES|META|DEMANDS)[ \t]*\()"

_MOST_LINES = 1_000_000
_UNIT = re.compile(r"([KMGT]?)(BIT|BYTE)S?PERSEC(?:OND)?")


def read_native(file: TextFile) -> Element:
    """Read the native format into the tree that the same file has in XML."""
    lines = Lines(file, map(_spaced, file.lines(_MOST_LINES, MAX_TREE_BYTES)))

    def element(tag: str, content: str | list[Element]) -> Element:
        if isinstance(content, str):
            return Element(lines.source, lines.line, tag, content)
        return Element(lines.source, lines.line, tag, children=content)

    def record(tag: str, **fields: str | list[Element]) -> Element:
        return element(tag, [element(*item) for item in fields.items()])

    found: dict[str, list[Element]] = {"META": [], "NODES": [], "LINKS": [], "DEMANDS": []}
    section = ""
    depth = 0
    for words in lines:
        match section if depth else None, words:
            case None, [first, *_] if first.startswith("?"):
                pass
            case None, [name, "(", *rest] if rest in ([], [")"]):
                section = name.upper()
            case None, _:
                raise lines.error("expected a section of SNDlib's native format, such as NODES (")
            case _, [")"]:
                pass
            case "META", [key, "=", *value]:
                found[section].append(element(key.lower(), " ".join(value)))
            case "NODES", [name, "(", x, y, ")"]:
                place = [element("x", x), element("y", y)]
                found[section].append(record("node", id=name, coordinates=place))
            case "NODES", [name]:
                found[section].append(record("node", id=name))
            case "LINKS", [_, "(", src, dst, ")", installed, _, cost, _, "(", *modules, ")"]:
                link = record(
                    "link",
                    source=src,
                    target=dst,
                    routingcost=cost,
                    preinstalledmodule=[element("capacity", installed)],
                    additionalmodules=[record("addmodule", capacity=c) for c in modules[::2]],
                )
                found[section].append(link)
            case "DEMANDS", [_, "(", src, dst, ")", _, rate, hops]:
                found[section].append(record("demand", source=src, target=dst, demandvalue=rate))
                if hops.upper() != "UNLIMITED":
                    found[section][-1].children.append(element("maxpathlength", hops))
            case _ if section in found:
                raise lines.error(f"this is not a line of SNDlib's {section} section")
            case _:
                file.unread.add("section", section, section)
        depth += words.count("(") - words.count(")")
    if depth:
        raise lines.error(f"the file ends inside the {section} section")
    structure = [element("nodes", found["NODES"]), element("links", found["LINKS"])]
    return record(
        "network", meta=found["META"], networkstructure=structure, demands=found["DEMANDS"]
    )


def sndlib_network(root: Element) -> Draft:
    """A network and its demands. A link is a cable, unless every one is listed both ways."""
    draft = Draft(root.source)
    unit = _unit(root)
    for node in root.all("networkstructure", "nodes", "node"):
        name = node.require(str, "id")
        if name in draft.nodes:
            raise node.error(f"two nodes are called {name}")
        x, y = (node.get(parse_number, "coordinates", axis) for axis in "xy")
        draft.add_node(name, None if x is None or y is None else (x, y))
    links = [_link(link, unit, draft) for link in root.all("networkstructure", "links", "link")]
    if not add_as_directions(draft, links):
        note = "took {n} link{s} as a cable, although the opposite one is listed too"
        draft.notes.count(note, len(listed_both_ways(links)))
        for link in links:
            draft.add_cable(link)
    for demand in sndlib_demands(root, draft):
        draft.add_demand(*demand)
    return draft


def sndlib_demands(root: Element, draft: Draft) -> Iterator[tuple[str, str, float]]:
    """A file's demands, each in its own direction alone."""
    unit = _unit(root)
    for tag in ("maxpathlength", "admissiblepaths"):
        limits = root.all("demands", "demand", tag)
        draft.demand_notes.count("ignored {n} limit{s} on the paths of demands", len(limits))
    for demand in root.all("demands", "demand"):
        yield *_ends(demand, draft), demand.require(amount, "demandvalue") * unit


def _link(link: Element, unit: float, draft: Draft) -> DraftLink:
    capacity = link.get(amount, "preinstalledmodule", "capacity")
    offered = link.all("additionalmodules", "addmodule")
    modules = [module.require(amount, "capacity") for module in offered]
    if not capacity and any(modules):
        capacity = max(modules)
        draft.notes.add("a link with no installed capacity is assumed to have its largest module")
    elif any(modules):
        draft.notes.count("ignored the modules that could be added to {n} link{s}")
    if link.get(amount, "routingcost"):
        draft.notes.count("ignored the routing cost of {n} link{s}, which is a price")
    try:
        capacity = above_zero(capacity * unit) if capacity else None
    except ValueError as error:
        raise link.error(f"capacity: {error}") from None
    return DraftLink(*_ends(link, draft), capacity)


def _ends(item: Element, draft: Draft) -> tuple[str, str]:
    return item.require(draft.node_named, "source"), item.require(draft.node_named, "target")


def _unit(root: Element) -> float:
    """The Mbit/s that one of the file's units comes to."""

    def in_megabits(text: str) -> float:
        parts = _UNIT.fullmatch(text.upper())
        return parse_rate(f"1 {parts[1]}{parts[2]}/s" if parts else f"1 {text}")

    return root.get(in_megabits, "meta", "unit") or 1.0


def _spaced(line: str) -> str:
    return line.replace("(", " ( ").replace(")", " ) ").replace("=", " = ")
