"""Networks from the topohub package, by names such as `sndlib/geant`."""

import difflib
from importlib.resources import files
from pathlib import Path
from typing import Any

import topohub

from splitway.errors import InputError
from splitway.formats.draft import Draft, DraftLink
from splitway.units.link_attributes import FIBRE_KM_PER_SECOND


def read_topohub(name: str) -> Draft:
    """Read a network and its demands, which are taken as directed and in Mbit/s."""
    known = _known_names()
    if name not in known:
        raise InputError(name, "no such file or topohub network" + _suggestion(name, known))
    data: dict[str, Any] = topohub.get(name)
    draft = Draft(name)
    names = {
        node["id"]: draft.add_node(str(node.get("name") or node["id"]), node.get("pos"))
        for node in data["nodes"]
    }
    for edge in data["edges"]:
        delay = edge.get("dist", 0) / FIBRE_KM_PER_SECOND
        draft.add_cable(DraftLink(names[edge["source"]], names[edge["target"]], delay=delay))
    for source, row in data["graph"]["demands"].items():
        for destination, rate in row.items():
            draft.add_demand(names[source], names[destination], rate)
    return draft


def _known_names() -> list[str]:
    folder = Path(str(files(topohub) / "data"))
    return [path.relative_to(folder).with_suffix("").as_posix() for path in folder.rglob("*.json")]


def _suggestion(name: str, known: list[str]) -> str:
    wanted = name.casefold()
    close = [other for other in known if other.casefold().endswith(f"/{wanted}")]
    close = close or difflib.get_close_matches(name, known, n=1, cutoff=0.7)
    return f"; did you mean {close[0]}?" if close else " (for example, sndlib/geant)"
