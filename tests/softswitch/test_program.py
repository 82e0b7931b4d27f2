import json

import pytest
from llvmlite import binding, ir

from softswitch.compiler.assemble import write_program
from softswitch.errors import SwitchError, UnsupportedError
from softswitch.native.library import object_code
from softswitch.program import Program
from splitway.pipeline.compiled import pipeline_config
from tests.differential import copies_script, language_script
from tests.softswitch.programs import field, one_table, plane_of, through

TEXT = pipeline_config().p4_device_config


def first_table(document):
    return document["pipelines"][0]["tables"][0]


def add_to_every_action(document, primitive):
    for action in document["actions"]:
        action["primitives"].append(primitive)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (lambda d: first_table(d).update(type="indirect", entries=[]), "constant entries beside"),
        (lambda d: d["calculations"][0].update(algo="xxh64"), "hash algorithm xxh64"),
        (lambda d: add_to_every_action(d, {"op": "fold", "parameters": []}), "extern fold"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(change, name):
    document = json.loads(TEXT)
    change(document)
    with pytest.raises(UnsupportedError, match=name):
        Program(json.dumps(document).encode())


def test_a_refusal_names_its_source_line():
    text = language_script.PROGRAM.read_bytes().replace(b'"algo" : "xor16"', b'"algo" : "random"')
    place = language_script.line_of("HashAlgorithm.xor16")
    with pytest.raises(UnsupportedError, match=f"^{place}: .* the hash algorithm random$"):
        Program(text)


def test_a_loop_without_end_drops_its_packet():
    jump = {"op": "_jump_if_zero", "parameters": [field("a"), {"type": "hexstr", "value": "0x0"}]}
    plane = plane_of(one_table([["a", 8]], [], [jump]))
    assert through(plane, b"\0") == []
    assert through(plane, b"\1") == [(0, b"\1")]


@pytest.mark.parametrize("text", [b"", b"\xff", b"[]", b"{}", TEXT[:1000], b"[" * 100_000])
def test_what_is_not_a_program_is_refused(text):
    with pytest.raises(SwitchError, match="not a BMv2 JSON program"):
        Program(text)


def test_names_in_the_document_never_become_code():
    renamed = TEXT.replace(b'"ipv4"', b'"x\\"\\n  call void @abort() ;"')
    module = ir.Module()
    write_program(module, "process", "state_bytes", "legend", json.loads(renamed))
    assert "abort" not in str(module)


@pytest.mark.parametrize(
    "triple",
    ["aarch64-unknown-linux-gnu", pytest.param("arm64-apple-darwin", marks=pytest.mark.slow)],
)
def test_there_is_code_for_arm64_too(triple):
    def write(module):
        write_program(
            module,
            "process",
            "state_bytes",
            "legend",
            json.loads(copies_script.PROGRAM.read_text()),
        )

    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    code = object_code(write, binding.Target.from_triple(triple).create_target_machine())
    assert code[:4] in (b"\x7fELF", b"\xcf\xfa\xed\xfe")


def test_a_name_that_an_edit_has_left_dangling_is_told():
    document = one_table([["key", 8]], [], [])
    document["deparsers"][0]["order"] = ["renamed"]
    with pytest.raises(SwitchError, match="it lacks 'renamed'"):
        plane_of(document)
