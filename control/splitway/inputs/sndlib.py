"""SNDlib's native and XML formats. A demand matrix is a network file without links."""

import re
from pathlib import Path

from splitway.errors import suggestion
from splitway.inputs.draft import Draft, DraftLink
from splitway.inputs.lines import Lines, amount
from splitway.inputs.text import read_text
from splitway.inputs.trees import MAX_TREE_BYTES, Element
from splitway.model.units import parse_number

_UNITS = {"BITPERSEC": 1e-6, "KBITPERSEC": 1e-3, "MBITPERSEC": 1.0, "GBITPERSEC": 1e3}


def read_native(path: Path) -> Element:
    """Read the native format into the tree that the same file has in XML."""
    lines = Lines(path, re.sub(r"([()=])", r" \1 ", read_text(path, MAX_TREE_BYTES)))

    def element(tag: str, content: str | list[Element]) -> Element:
        if isinstance(content, str):
            return Element(lines.source, lines.line, tag, content)
        return Element(lines.source, lines.line, tag, children=content)

    def record(tag: str, **fields: str | list[Element]) -> Element:
        return element(tag, [element(*item) for item in fields.items()])

    found: dict[str, list[Element]] = {"META": [], "NODES": [], "LINKS": [], "DEMANDS": []}
    section, depth = "", 0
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
            case "LINKS", [_, "(", src, dst, ")", installed, _, _, _, "(", *modules, ")"]:
                link = record(
                    "link",
                    source=src,
                    target=dst,
                    preinstalledmodule=[element("capacity", installed)],
                    additionalmodules=[record("addmodule", capacity=c) for c in modules[::2]],
                )
                found[section].append(link)
            case "DEMANDS", [_, "(", src, dst, ")", _, rate, _]:
                found[section].append(record("demand", source=src, target=dst, demandvalue=rate))
            case _ if section in found:
                raise lines.error(f"this is not a line of SNDlib's {section} section")
        depth += words.count("(") - words.count(")")
    if depth:
        raise lines.error(f"the file ends inside the {section} section")
    structure = [element("nodes", found["NODES"]), element("links", found["LINKS"])]
    return record(
        "network", meta=found["META"], networkstructure=structure, demands=found["DEMANDS"]
    )


def sndlib_network(root: Element) -> Draft:
    """A network and its demands. Each link is a cable, with its capacity in both directions."""
    draft, unit = Draft(root.source), _unit(root)
    for node in root.all("networkstructure", "nodes", "node"):
        if (name := node.require(str, "id")) in draft.nodes:
            raise node.error(f"two nodes are called {name}")
        x, y = (node.get(parse_number, "coordinates", axis) for axis in "xy")
        draft.add_node(name, None if x is None or y is None else (x, y))
    for link in root.all("networkstructure", "links", "link"):
        capacity = link.get(amount, "preinstalledmodule", "capacity")
        modules = [
            m.require(amount, "capacity") for m in link.all("additionalmodules", "addmodule")
        ]
        if not capacity and any(modules):
            capacity = max(modules)
            draft.assume("a link with no installed capacity is assumed to have its largest module")
        draft.add_cable(DraftLink(*_ends(link, draft), capacity * unit if capacity else None))
    add_sndlib_demands(root, draft)
    return draft


def add_sndlib_demands(root: Element, draft: Draft) -> None:
    """Add a file's demands, each in its own direction alone."""
    unit = _unit(root)
    for demand in root.all("demands", "demand"):
        draft.add_demand(*_ends(demand, draft), demand.require(amount, "demandvalue") * unit)


def _ends(item: Element, draft: Draft) -> tuple[str, str]:
    source, target = item.require(str, "source"), item.require(str, "target")
    for name in (source, target):
        if name not in draft.nodes:
            raise item.error(f"there is no node {name}" + suggestion(name, draft.nodes))
    return source, target


def _unit(root: Element) -> float:
    if (unit := root.get(str.upper, "meta", "unit") or "MBITPERSEC") not in _UNITS:
        raise root.all("meta", "unit")[0].error(f"the unit should be one of {', '.join(_UNITS)}")
    return _UNITS[unit]
