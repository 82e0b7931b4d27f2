import itertools
import json
import shutil
from copy import deepcopy

import pytest

from splitway.errors import SplitwayError
from splitway.pipeline import build
from splitway.pipeline.compiled import pipeline_config

needs_p4c = pytest.mark.skipif(
    not shutil.which(build.COMPILER), reason=f"{build.COMPILER} is not on PATH"
)


@pytest.fixture
def copy(tmp_path):
    for folder in ("p4src", "build"):
        shutil.copytree(build.ROOT / folder, tmp_path / folder)
    return tmp_path


def test_the_committed_build_has_the_digest_of_the_sources():
    assert (build.ROOT / build.DIGEST).read_text().strip() == build.source_digest(build.ROOT)


@pytest.mark.parametrize("kind", ["tables", "actions", "counters", "direct_counters", "meters"])
def test_a_smaller_profile_only_leaves_things_out(kind):
    for smaller, larger in itertools.pairwise(build.PROFILES):
        offered = getattr(pipeline_config(larger).p4info, kind)
        by_id = {each.preamble.id: each for each in offered}
        for each in getattr(pipeline_config(smaller).p4info, kind):
            same = deepcopy(by_id[each.preamble.id])
            if each.preamble.alias == "routes":
                assert same.size >= each.size
                same.size = each.size
            assert each == same


@pytest.mark.parametrize("profile", build.PROFILES)
def test_p4c_adds_nothing_that_bmv2_would_clear_for_every_packet(profile):
    program = json.loads(pipeline_config(profile).p4_device_config)
    source = (build.ROOT / "p4src/include/headers.p4").read_text()
    (scalars,) = (kind for kind in program["header_types"] if kind["name"].startswith("scalars"))
    fields = [name for name, *_ in scalars["fields"]]
    headers = [header["name"] for header in program["headers"] if not header["metadata"]]
    assert [name for name in fields if not name.startswith("metadata_t.")] == []
    assert [name for name in headers if f"_t {name};" not in source] == []


def test_a_changed_source_makes_the_build_stale_but_line_ends_do_not(copy):
    source = copy / "p4src/include/sizes.p4"
    source.write_bytes(source.read_bytes().replace(b"\n", b"\r\n"))
    build.require_fresh(copy)
    source.write_text(source.read_text().replace("1024", "2048"))
    with pytest.raises(SplitwayError, match="make build"):
        build.require_fresh(copy)


@pytest.mark.slow
@needs_p4c
def test_the_committed_build_equals_a_fresh_compile(copy):
    shutil.rmtree(copy / "build")
    build.compile_pipeline(copy)
    for name in itertools.chain(*map(build.outputs, build.PROFILES)):
        same = (copy / name).read_text() == (build.ROOT / name).read_text()
        assert same, f"{name} is not what this p4c produces: run `make build`"


@pytest.mark.slow
@needs_p4c
def test_the_committed_examples_equal_a_fresh_compile(tmp_path):
    shutil.copytree(build.ROOT / "topo", tmp_path / "topo")
    for name in ("letflow.json", "letflow.p4info.txtpb"):
        (tmp_path / "topo" / name).unlink()
    build.compile_examples(tmp_path)
    for fresh in tmp_path.glob("topo/letflow.*"):
        same = fresh.read_text() == (build.ROOT / "topo" / fresh.name).read_text()
        assert same, f"{fresh.name} is not what this p4c produces: run `make build`"


@needs_p4c
def test_a_failed_compile_keeps_the_old_build(copy):
    (copy / "p4src/splitway.p4").write_text("not P4")
    with pytest.raises(SplitwayError, match="syntax error"):
        build.compile_pipeline(copy)
    assert (copy / build.PROGRAM).read_bytes() == (build.ROOT / build.PROGRAM).read_bytes()
