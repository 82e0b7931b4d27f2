"""Formats that people have and that Splitway does not read. Each is refused by its name."""

import re
from collections.abc import Mapping
from pathlib import Path

from splitway.errors import InputError

_AS_CSV = "save its contents as CSV"
_AS_EDGES = "write its links as an edge list with the columns src, dst and capacity"
_AS_DEMANDS = "write it as CSV with the columns src, dst and rate"
_UNPACK = "unpack it, or pack it with gzip"
_PICKLE = "a Python pickle", "loading one runs its code; write it out with numpy.savetxt or as JSON"

_Table = Mapping[str, tuple[str, str]]
"""From the pattern of a file's start to the format's name, and what to do instead."""

_BINARY: _Table = {
    r"\x80[\x02-\x05]|\([dl]p\d+\r?\n|c(?:numpy|copy_reg|collections)[\w.]*\r?\n": _PICKLE,
    r"\x93NUMPY": ("a NumPy array", "write it out with numpy.savetxt"),
    r"PK\x03\x04": ("a ZIP archive, such as an Excel workbook or NumPy's .npz", _AS_CSV),
    r"\xd0\xcf\x11\xe0": ("an Excel workbook", _AS_CSV),
    r"PAR1[\x00-\x1f]": ("a Parquet file", _AS_CSV),
    r"\x89HDF": ("an HDF5 file", _AS_CSV),
    r"MATLAB \d": ("a MATLAB file", _AS_CSV),
    r"SQLite format": ("an SQLite database", _AS_CSV),
    r"\x0c\xa5": ("nfcapd's binary format", "give what `nfdump -o csv` prints"),
    r"\xa1\xb2[\xc3\x3c]|[\xd4\x4d][\xc3\x3c]\xb2\xa1|\n\r\r\n.{4}(?:\x1a\x2b|\x4d\x3c)": (
        "a packet capture",
        "only `masks --traffic` takes one",
    ),
    r"BZh\d1AY": ("a bzip2 archive", _UNPACK),
    r"\xfd7zXZ": ("an xz archive", _UNPACK),
    r"\x28\xb5\x2f\xfd": ("a Zstandard archive", _UNPACK),
    r".{257}ustar[\x00 ]": ("a tar archive", "unpack it"),
}
_TEXT: _Table = {
    r"<domain\b": ("a TOTEM topology", _AS_EDGES),
    r"<TrafficMatrixFile\b|<IntraTM\b": ("a TOTEM traffic matrix", _AS_DEMANDS),
    r"<gexf\b": ("Gephi's GEXF", "export it as GraphML"),
    r"<mxfile\b|<mxGraphModel\b": ("a draw.io diagram", _AS_EDGES),
    r"<platform\b": ("a SimGrid platform", _AS_EDGES),
    r"<lab\b": ("an EVE-NG lab", _AS_EDGES),
    r"<!DOCTYPE html|<html\b": ("a web page", "download the file itself, and not the page on it"),
    r"\A\s*\*(?:Vertices|Network)\b": ("Pajek's format", "convert it to GraphML with networkx"),
    r"\A\s*Topology: \( *\d+ Nodes": ("BRITE's format", _AS_EDGES),
    r"\A\s*<NUMBER OF ZONES>": ("TNTP", _AS_EDGES),
    r"\A\s*%%MatrixMarket": ("Matrix Market", _AS_CSV),
    r"\A\s*\d+ @\S+ .*->": ("Rocketfuel's router map", "give its weights.intra"),
    r"\A(?:\s|#.*)*+Nodes +\d+\s+(?:Tiers|Podsize) +\d": ("an htsim topology", _AS_EDGES),
    r"\A(?:\s|#.*)*+Nodes +\d+\s+Connections +\d": ("an htsim connection matrix", _AS_DEMANDS),
    r"^Date (?:first seen|flow start) +\w.* Bytes": (
        "nfdump's table for people, with rounded figures",
        "give what `nfdump -o csv` prints",
    ),
    r"\Aversion https://git-lfs": ("a Git LFS pointer", "get the file itself with `git lfs pull`"),
    r"^(?:from|import) (?:mininet|p4utils)\b": ("a Mininet script", "it is not run; " + _AS_EDGES),
    r"^\w+\[\d+\] *= *\S": ("Kathará's lab.conf", _AS_EDGES),
}
_PICKLE_SUFFIXES = (".pkl", ".pickle", ".gpickle")


def refuse_binary(path: Path, data: bytes) -> None:
    """Raise if the file is in a binary format that has a name."""
    if path.suffix.lower() in _PICKLE_SUFFIXES:
        raise _refusal(str(path), *_PICKLE)
    start = data[:300].decode("latin-1")
    for pattern, (name, advice) in _BINARY.items():
        if re.match(pattern, start, re.DOTALL):
            raise _refusal(str(path), name, advice)


def refuse_text(source: str, head: str) -> None:
    """Raise if a file that starts like this is in a format that has a name."""
    for pattern, (name, advice) in _TEXT.items():
        if re.search(pattern, head[:2000], re.MULTILINE | re.IGNORECASE):
            raise _refusal(source, name, advice)


def refuse_document(source: str, content: object) -> None:
    """Raise if what a YAML or JSON file holds is in a format that has a name."""
    match content:
        case {"topology": {"nodes": dict()}}:
            raise _refusal(source, "a containerlab topology", _AS_EDGES)
        case {"topology": {"nodes": list()}}:
            raise _refusal(source, "a GNS3 project", _AS_EDGES)
        case {"targets": dict()}:
            raise _refusal(source, "p4lang's p4app manifest", "p4-utils' p4app.json is read")
        case {"hosts": list(), "switches": _, "links": _}:
            advice = "give each host an ip and a mac, and each link its ports, as they do today"
            raise _refusal(source, "the P4 tutorials' older topology.json", advice)
        case {"elements": _}:
            raise _refusal(source, "Cytoscape's JSON", "convert it to node-link JSON")
        case {"nodes": _, "adjacency": _}:
            raise _refusal(source, "networkx's adjacency JSON", "write it with node_link_data")
        case {"services": dict()}:
            raise _refusal(source, "a Compose file", _AS_EDGES)
        case {"workflow": _} | {"blueprints": _} | {"network": {"nodes": dict()} | {"groups": _}}:
            raise _refusal(source, "a NetGraph (ngraph) scenario", _AS_EDGES)
        case {"network": _}:
            pass  # a scenario of ours, whatever other keys it has
        case {"nodes": _, "links": [{"source": _}, *_]}:
            raise _refusal(source, "node-link data in YAML", "write it as JSON")
        case {"nodes": _, "links": _} | {"module": _} | {"provider": _} | {"defaults.device": _}:
            raise _refusal(source, "a netlab topology", _AS_EDGES)


def _refusal(source: str, name: str, advice: str) -> InputError:
    return InputError(source, f"this is {name}, which Splitway does not read here; {advice}")
