import pytest
from hypothesis import given, settings

from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario
from tests.fuzzing import damaged, survives
from tests.support import ROOT

DIAMOND = (ROOT / "topo/diamond.yaml").read_text()
PAIR = "network: {links: [[a, b, 10]]}\n"


@pytest.fixture
def load(tmp_path):
    def load_text(text, encoding="utf-8"):
        (tmp_path / "x.yaml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "x.yaml")

    return load_text


def test_links_take_units_defaults_and_either_form(load):
    network = load("""
        network:
          capacity: 1G
          delay: 2 ms
          links: [[a, b], [a, b, 10, 0], {from: b, to: c, weight: 3, one_way: true}]
    """).site.network
    assert [(k.src, k.dst, k.capacity, k.delay, k.weight) for k in network.links[::2]] == [
        ("a", "b", 1000, 0.002, 1),
        ("a", "b", 10, 0, 1),
        ("b", "c", 1000, 0.002, 3),
    ]


def test_names_that_yaml_would_read_as_values_stay_names(load):
    network = load("network: {links: [[NO, on], [010, 1e3], [null, 1:30]]}").site.network
    assert network.nodes == ("NO", "on", "010", "1e3", "null", "1:30")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends_make_no_difference(load, encoding):
    text = "network:\n  links:\n    - [Zürich, Genève, 10]\n"
    assert load(text.replace("\n", "\r\n"), encoding) == load(text)


def test_edges_limit_the_hosts_and_the_demands(load):
    site = load("network: sndlib/abilene\nedges: [ATLAng, CHINng]").site
    assert set(site.demands) == {("ATLAng", "CHINng"), ("CHINng", "ATLAng")}
    assert len(site.wiring.hosts) == 2


def test_endpoints_count_up_unless_they_are_given(load):
    endpoints = load(PAIR + "switches: {a: {address: 'far:9559', device_id: 7}}").endpoints()
    assert [(e.address, e.device_id) for e in endpoints.values()] == [
        ("far:9559", 7),
        ("127.0.0.1:50052", 1),
    ]


BOMB = "a: &a [x, x]\n" + "".join(
    f"{b}: &{b} [{f'*{a}, ' * 30}]\n" for a, b in zip("abcdefg", "bcdefgh", strict=True)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected keys with values"),
        ("version: 1", "the key network is missing"),
        (PAIR + "version: 2", "line 2, version: this Splitway reads version 1, not 2"),
        ("netwrok: x", "line 1, netwrok: unknown key; did you mean network?"),
        (
            PAIR + "policy:\n  splitter:\n    bnis: 4",
            "line 4, policy.splitter.bnis: unknown key; did you mean bins?",
        ),
        (
            "network:\n  links:\n  - [a, b]\n  - [b, c, 0]",
            "line 4, network.links[1]: should be greater than 0",
        ),
        (
            "network: {links: [{from: a, to: b, capacity: -1}]}",
            "links[0].capacity: should be greater",
        ),
        ("network: {links: [[a, b, .nan]]}", "expected a rate"),
        ("network: {links: [[a]]}", "the key to is missing"),
        (PAIR + "demands: [[a, B, 1]]", "line 2, demands[0]: there is no node B; did you mean b?"),
        (PAIR + "switches: {a: {address: nowhere}}", "switches.a.address"),
        (PAIR + PAIR, "line 2: the key network is given twice"),
        (PAIR + "---\n" + PAIR, "only one YAML document"),
        ("network: [", "not YAML"),
        ("[" * 40 + "]" * 40, "nested more than 32 deep"),
        (BOMB, "with aliases expanded"),
        ("network: missing.json", "missing.json: cannot be read: no such file"),
    ],
)
def test_errors_name_the_place_and_the_cause(load, text, message):
    with pytest.raises(InputError) as error:
        load(text)
    assert message in str(error.value)


@settings(max_examples=200)
@given(damaged(DIAMOND[DIAMOND.index("version") :]))
def test_damage_never_gives_a_traceback(tmp_path_factory, text):
    survives(load_scenario, tmp_path_factory.getbasetemp() / "fuzz.yaml", text)
