import pytest

from splitway.errors import InputError
from splitway.formats.files import document
from splitway.formats.files.text import TextFile


def test_json_is_refused_by_its_number_of_values(write, monkeypatch):
    monkeypatch.setattr(document, "MAX_JSON_VALUES", 100)
    assert document.read_json(TextFile(write("a.json", str([0] * 100)))).content == [0] * 100
    with pytest.raises(InputError, match="more than 100 keys and values"):
        document.read_json(TextFile(write("b.json", str([0] * 101))))


def test_yaml_merges_an_anchor_under_a_sections_own_keys(write):
    file = TextFile(write("a.yaml", "a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}"))
    assert document.read_yaml(file).content["b"] == {"x": "1", "y": "3"}
