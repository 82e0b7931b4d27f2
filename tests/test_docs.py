"""Runs what the docs and the help texts show, and every example."""

import contextlib
import re
import shlex
import shutil
import subprocess
import sys
import typing
from dataclasses import replace

import pytest
import typer

import splitway as api
from splitway.cli.commands import app
from tests.pages import blocks, commands, is_shown_by, write_files
from tests.support import EXAMPLE_CONTROLLER, EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# All of that one needs switches, and tests/live/test_own_network_page.py runs it.
OFFLINE_PAGES = [page for page in PAGES if page.name != "own-network.md"]
COMMANDS = typer.main.get_command(app).commands
# These need switches or root. The live tests run them, and here they are only parsed.
LIVE = ("controller", "discover", "lab", "shell", "status", "stop", "switch")


def parse(name, *arguments):
    COMMANDS[name].make_context(name, list(arguments))


def shown_commands(page):
    """The words of each command, and the output that the page shows for it."""
    for line, shown in commands(page):
        command = re.sub(r" 2> \S+ &$", "", line.removeprefix("sudo "))
        yield shlex.split(command, comments=True), shown


def load_files(page, folder):
    shutil.copytree(ROOT / "topo", folder / "topo")
    for path in write_files(page, folder):  # a plug-in comes before its scenario
        if path.suffix == ".py":
            api.load_plugin(path)
        else:
            api.load_scenario(path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_files_of_a_page_load_and_its_commands_parse(page, tmp_path, own_registries):
    load_files(page, tmp_path)
    for words, _ in shown_commands(page):
        match words:
            case ["splitway", name, *arguments]:
                with contextlib.chdir(tmp_path):
                    parse(name, *arguments)
            case ["make", target, *_]:
                assert f"\n{target}: " in (ROOT / "Makefile").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("page", OFFLINE_PAGES, ids=lambda page: page.name)
def test_the_commands_and_the_code_of_a_page_run_in_order(
    page, splitway, own_cache, own_registries
):
    load_files(page, splitway.folder)
    for words, shown in shown_commands(page):
        match words:
            case ["splitway", name, *arguments]:
                if name in LIVE or (name == "trace" and "--scenario" not in arguments):
                    continue
                printed = splitway(name, *arguments).stdout
                assert not shown or is_shown_by(shown, printed), f"{shlex.join(words)}\n{printed}"
    code = "".join(blocks(page, "python"))
    if code:
        subprocess.run([sys.executable, "-c", code], cwd=splitway.folder, check=True)


def test_output_that_differs_from_the_page_is_noticed():
    assert is_shown_by("a  1\n...\nd", "a 1\nb\n\nc\nd\n")
    for printed in ("a 2\nd", "a 1\nd\ne", "d\na 1"):
        assert not is_shown_by("a 1\n...\nd", printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
        anchors = [re.sub(r"[^\w-]", "", text.lower().replace(" ", "-")) for text in headings]
        assert not anchor or anchor in anchors


@pytest.mark.parametrize("name", sorted(COMMANDS.keys() - {"switch"}))
def test_the_help_of_each_command_has_an_example_that_parses(name):
    words = shlex.split(re.search(r"Example: (?:sudo )?splitway (.*)", COMMANDS[name].help)[1])
    assert words[0] == name
    parse(*words)


def test_the_help_loads_no_heavy_library():
    code = "import sys, splitway.cli.commands; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "grpc", "pydantic", "networkx", "matplotlib"} & set(loaded)


def test_every_public_name_is_documented():
    text = (ROOT / "docs/api.md").read_text()
    for name in api.__all__:
        assert f"`{name}" in text
        public = getattr(api, name)
        assert public.__doc__ or typing.get_origin(public)  # a type's alias has no docstring


@pytest.mark.parametrize(
    "path", [*EXAMPLES, ROOT / "topo/topology.json"], ids=lambda path: path.name
)
def test_an_example_delivers_its_traffic(path, own_registries):
    api.load_plugin(EXAMPLE_CONTROLLER)
    scenario = api.load_scenario(path)
    if scenario.traffic.load:  # whose times are those of a data centre, and suit no other rates
        duration = 0.02
    else:
        duration = 1.5
        scenario = scenario.scaled(min(1, 40 / scenario.site.total_rate))
    short = scenario.traffic.model_copy(update={"duration": duration, "warmup": 0})
    result = api.simulate(replace(scenario, traffic=short))
    sent = result.delivery.sent
    drops = dict(result.drops)
    unwanted = drops.pop("policy", 0) if scenario.site.flows else 0
    # TCP finds a link's rate by overflowing its queue, and so short a run is mostly that.
    overflow = drops.pop("queue_full", 0) if short.kind == "tcp" else 0
    assert not drops
    assert max(unwanted, overflow) < 0.08 * sent
    assert result.delivery.received + unwanted + overflow > 0.98 * sent  # the rest is on its way
