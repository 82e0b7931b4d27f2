"""No reader of graphs or of another tool's JSON passes over a key in silence."""

import json

import pytest

from splitway.errors import InputError
from splitway.formats.files.document import Document
from splitway.formats.files.keys import ForeignSection
from splitway.notes import Notes
from tests.formats.samples import NETWORKS
from tests.formats.sites import notes
from tests.support import ROOT

JSON_SAMPLES = {name: text for name, text in NETWORKS.items() if name.endswith(".json")}
JSON_SAMPLES["topology.json"] = (ROOT / "topo/topology.json").read_text()
JSON_SAMPLES["manual.json"] = NETWORKS["p4app.json"].replace("mixed", "manual")


def objects_in(value, key=None):
    """Each object within a JSON value, with the key that it stands under."""
    if isinstance(value, dict):
        yield key, value
        for inner_key, inner in value.items():
            yield from objects_in(inner, inner_key)
    elif isinstance(value, list):
        for item in value:
            yield from objects_in(item)


@pytest.mark.parametrize("name", JSON_SAMPLES)
def test_an_unknown_key_in_any_object_is_noted(network, name):
    content = json.loads(JSON_SAMPLES[name])
    for key, section in list(objects_in(content)):
        if key in ("hosts", "switches"):  # whose keys are names
            continue
        section["novelty"] = "x"
        assert "novelty" in notes(network(name, json.dumps(content))), section
        del section["novelty"]


@pytest.mark.parametrize(
    ("name", "after", "added", "owner"),
    [
        ("n.gml", "graph [", " novelty 1", "graph"),
        ("n.gml", "node [", " novelty 1", "nodes"),
        ("n.gml", "edge [", " novelty 1", "links"),
        ("n.dot", "LR;", " novelty=1;", "graph"),
        ("n.dot", "a [", "novelty=1 ", "nodes"),
        ("n.dot", "edge [", "novelty=1 ", "links"),
        ("n.graphml", '"undirected">', '<data key="novelty">1</data>', "graph"),
        ("n.graphml", '<node id="0">', '<data key="novelty">1</data>', "nodes"),
        ("n.graphml", 'target="c">', '<data key="novelty">1</data>', "links"),
    ],
)
def test_an_unknown_key_of_a_graph_is_noted_with_its_owner(network, name, after, added, owner):
    said = notes(network(name, NETWORKS[name].replace(after, after + added, 1))).splitlines()
    (note,) = [note for note in said if "novelty" in note]
    assert note.endswith(f"of the {owner}")


def test_a_foreign_section_cannot_be_read_without_notes():
    class Router(ForeignSection):
        owner = "routers"
        name: str

    document = Document("r.json", {"name": "r1", "vendor": "x"})
    said = Notes()
    assert document.check(Router, said).name == "r1"
    assert list(said) == ["ignored the key vendor of the routers"]
    with pytest.raises(TypeError, match="needs Notes"):
        document.check(Router)
    with pytest.raises(InputError, match="the key name is missing"):
        Document("r.json", {}).check(Router, said)
