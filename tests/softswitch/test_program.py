import json

import pytest

from softswitch.errors import SwitchError, UnsupportedError
from softswitch.program import Program
from splitway.pipeline.compiled import pipeline_config

TEXT = pipeline_config().p4_device_config


def first_table(document):
    return document["pipelines"][0]["tables"][0]


def first_transition(document):
    return document["parsers"][0]["parse_states"][0]["transitions"][0]


def add_to_every_action(document, primitive):
    for action in document["actions"]:
        action["primitives"].append(primitive)


MULTICAST = {
    "op": "assign",
    "parameters": [
        {"type": "field", "value": ["standard_metadata", "mcast_grp"]},
        {"type": "hexstr", "value": "0x01"},
    ],
}


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (lambda d: d["header_stacks"].append({"name": "tags"}), "header stacks, such as tags"),
        (lambda d: first_table(d).update(type="indirect_ws"), "action profiles"),
        (lambda d: first_table(d).update(support_timeout=True), "idle timeouts"),
        (lambda d: first_transition(d).update(next_state="start"), "loops in parsers"),
        (lambda d: d["calculations"][0].update(algo="xxh64"), "hash algorithm xxh64"),
        (lambda d: add_to_every_action(d, {"op": "resubmit"}), "primitive resubmit"),
        (lambda d: add_to_every_action(d, MULTICAST), "multicast"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(change, name):
    document = json.loads(TEXT)
    change(document)
    with pytest.raises(UnsupportedError, match=name):
        Program(json.dumps(document).encode())


@pytest.mark.parametrize("text", [b"", b"\xff", b"[]", b"{}", TEXT[:1000], b"[" * 100_000])
def test_what_is_not_a_program_is_refused(text):
    with pytest.raises(SwitchError, match="not a BMv2 JSON program"):
        Program(text)


def test_names_in_the_document_never_become_code():
    renamed = TEXT.replace(b'"ipv4"', b"\"x\\n    print('code')#\"")
    assert "print(" not in Program(renamed).source
