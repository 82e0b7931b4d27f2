"""A program is p4c's JSON with its P4Info, or a source that is compiled once."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from finsy.proto import p4i
from google.protobuf import json_format

from splitway.errors import InputError
from splitway.formats.programs.reading import read_program
from splitway.notes import Notes
from splitway.pipeline import build
from tests.compiled import program_of
from tests.formats.programs.exercise import (
    P4INFO,
    ROUTER,
    SOURCE,
    needs_p4c,
    stand_in_for_p4c,
    write,
)

BINARY = program_of("formats/programs/router.p4").p4info
TEXT = P4INFO.read_text()


def read(path, *options):
    return read_program(path, Notes(), options)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("x.p4.p4info.txtpb", TEXT.encode()),
        ("x.p4.p4info.txt", TEXT.replace("\n", "\r\n").encode("utf-8-sig")),
        ("x_p4rt.txt", TEXT.encode()),
        ("x.p4info", TEXT.encode()),
        ("x.p4info.bin", BINARY),
        ("x.p4info.json", json_format.MessageToJson(p4i.P4Info.FromString(BINARY)).encode()),
        ("p4info.txt", TEXT.encode()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_p4info_is_found_under_each_tools_name(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    program = read(write(tmp_path / "x.json", ROUTER.read_text()))
    assert (program.bmv2_json, program.p4info) == (ROUTER.read_bytes(), BINARY)


def test_p4cs_own_tables_and_copies_of_actions_are_no_difference():
    assert read(build.ROOT / build.PROGRAM).name == "splitway.json"


@pytest.mark.parametrize(
    ("info", "cause"),
    [
        (None, "no P4Info beside it; compile it with --p4runtime-files x.p4info.txtpb"),
        ("tables {", "x.p4info: this is not P4Info"),
        ("", "the P4Info has no table Route.routes"),
        (TEXT.replace("Route.routes", "Route.acl"), "the JSON has no table Route.acl"),
        (TEXT.replace("hdr.ipv4.dst", "hdr.ipv4.src"), "the keys of Route.routes differ"),
        (TEXT.replace("bitwidth: 9", "bitwidth: 8"), "the actions of Route.routes differ"),
        (TEXT.replace('"v1model"', '"psa"'), "v1model architecture can run; this one is for psa"),
    ],
    ids=range(7),
)
def test_a_missing_or_foreign_p4info_is_named(tmp_path, info, cause):
    if info is not None:
        write(tmp_path / "x.p4info", info)
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path / "x.json", ROUTER.read_text()))


@pytest.mark.parametrize("section", ["pipelines", "headers", "actions"])
@pytest.mark.parametrize("value", [None, 3, [3], [{}], "text"])
def test_damaged_json_is_bad_input(tmp_path, section, value):
    write(tmp_path / "x.p4info", TEXT)
    with pytest.raises(InputError, match=r"x\.json"):
        read(write(tmp_path / "x.json", json.loads(ROUTER.read_text()) | {section: value}))


def test_without_p4c_the_error_says_what_else_to_give(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=r"p4c-bm2-ss is not on PATH; .* or give the JSON"):
        read(SOURCE)


@pytest.mark.usefixtures("own_cache")
def test_only_an_edit_an_option_or_another_compiler_compiles_again(tmp_path, monkeypatch):
    calls = stand_in_for_p4c(tmp_path, monkeypatch)
    source = write(tmp_path / "a b/x.p4", "V1Switch")

    def compiles(*options):
        write(calls, "")
        with ThreadPoolExecutor(3) as threads:
            programs = set(threads.map(lambda _: read(source, *options), range(3)))
        assert [program.p4info for program in programs] == [BINARY]
        return len(calls.read_text().splitlines())

    assert [compiles(), compiles()] == [1, 0]
    write(tmp_path / "a b/included.h", " // more")
    assert [compiles(), compiles("-DX"), compiles("-DX")] == [1, 1, 0]
    stand_in_for_p4c(tmp_path, monkeypatch, version="2")
    assert compiles() == 1
    for stored in (tmp_path / "cache/splitway/programs").glob("*.code"):
        stored.write_bytes(stored.read_bytes()[:-9])
    assert compiles() == 1


@pytest.mark.parametrize("name", ["a b.p4", "a;b.p4", "$(b).p4", "-o.p4", "@a.p4"])
def test_a_name_that_p4cs_shell_would_interpret_is_refused(tmp_path, monkeypatch, name):
    stand_in_for_p4c(tmp_path, monkeypatch)
    with pytest.raises(InputError, match="p4c cannot take"):
        read(write(tmp_path / name, "V1Switch"))


@needs_p4c
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('#include "gone.p4"', r"\| \S+/x.p4:1:10: fatal error: gone.p4"),
        ("#include <tna.p4>", "only programs for the v1model architecture"),
        ("#include <psa.p4>", "only programs for the v1model architecture"),
        ("#include <v1model.p4>\nheader h { bit<8> a }", r"\| \S+/x.p4\(2\):syntax error"),
    ],
)
def test_p4cs_own_errors_are_shown(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path / "x.p4", text + "\n"))


@needs_p4c
@pytest.mark.slow
@pytest.mark.usefixtures("own_cache")
def test_an_edit_of_an_include_is_compiled_and_warnings_come_from_the_cache_too(tmp_path):
    text = SOURCE.read_text().replace("default_action", "size = SIZE; default_action")
    source = write(tmp_path / "x.p4", f'#include "sizes/size.p4"\n{text}')
    for size in (5, 6, 5):
        notes = Notes()
        include = f"#define SIZE {size}\nconst bit<2> TOO_LARGE = 2w7;\n"
        write(tmp_path / "sizes/size.p4", include)
        program = read_program(source, notes)
        assert p4i.P4Info.FromString(program.p4info).tables[0].size == size
        assert f"| {tmp_path}/sizes/size.p4(2): [--Wwarn=" in "".join(notes)
