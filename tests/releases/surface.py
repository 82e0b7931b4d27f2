"""What programs can depend on. Run under a release, this records it in a folder:

PYTHONPATH=RELEASE/control:RELEASE python -P tests/releases/surface.py RELEASE FOLDER
"""

import contextlib
import inspect
import json
import re
import subprocess
import sys
from http.client import HTTPConnection
from pathlib import Path

import pydantic
import typer

import splitway
from splitway.cli import app
from splitway.lab.switches import SwitchProcess, free_port
from splitway.model.choices import SwitchKind

COMMANDS = (
    "plan topo/hybrid.yaml --method sote --sdn 30% --iterations 20",
    "check topo/combined.yaml",
    "masks --ratios 1,3 --max-rules 2",
    "place topo/placement.yaml --flows topo/flows.csv --controller d --memory 2 --sweep",
    "trace a d 40000 80 --scenario topo/diamond.yaml",
    "simulate topo/diamond.yaml --link-rate 1",
    "simulate topo/diamond.yaml --link-rate 1 --compare ecmp",
    "reproduce placement",
    "doctor",
    "assess topo/diamond.yaml --failures links",
    "assess topo/diamond.yaml --failures nodes --compare ecmp optimal",
    "plan topo/diamond.yaml --method optimal --survive links",
    "simulate topo/events.yaml --link-rate 1",
    "simulate topo/diamond.yaml --link-rate 1 --seeds 2 --vary demand_scale=1,2",
)
# The keys of these are the user's names or numbers, or a count's reason.
_BY_NAME = ("drops", "pin_events", "problems", "tables")


def flags():
    """Every option of every command, as `command --flag`."""
    found = []
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            found += [f"{name} {flag}" for flag in (*option.opts, *option.secondary_opts)]
    return found


def parameters():
    """By public name: those that may be given by position, and all that may be given by name."""
    found = {}
    for name in splitway.__all__:
        with contextlib.suppress(TypeError, ValueError):
            own = inspect.signature(getattr(splitway, name)).parameters.values()
            by_position = [p.name for p in own if p.kind is p.POSITIONAL_OR_KEYWORD]
            found[name] = by_position, [p.name for p in own]
    return found


def attributes():
    """By public class: its fields, properties and methods."""
    found = {}
    for name in splitway.__all__:
        public = getattr(splitway, name)
        if inspect.isclass(public):
            names = {*dir(public), *inspect.get_annotations(public)}
            inherited = {*dir(Exception), *dir(tuple), *dir(pydantic.BaseModel)}
            found[name] = sorted(each for each in names - inherited if not each.startswith("_"))
    return found


def keys(value, path=""):
    """The dotted path of every key in a JSON value."""
    if isinstance(value, list):
        return {key for each in value for key in keys(each, path)}
    if not isinstance(value, dict) or path.endswith(_BY_NAME):
        return {path}
    return {path}.union(*(keys(each, f"{path}.{key}") for key, each in value.items()))


def served(folder):
    """The keys and the metrics of a controller of two switches."""
    with contextlib.ExitStack() as running:
        switches = [running.enter_context(SwitchProcess(SwitchKind.EMBEDDED, [])) for _ in "ab"]
        scenario = {
            "network": {"links": [["a", "b"], ["a", "b"]]},
            "demands": [["a", "b", 1]],
            "switches": {n: {"address": s.address} for n, s in zip("ab", switches, strict=True)},
            "policy": {"probes": {"misses": 1000}},
        }
        path = Path(folder, "pair.yaml")
        path.write_text(json.dumps(scenario))
        for switch in switches:
            switch.wait_until_listening()
        address = f"127.0.0.1:{free_port()}"
        command = [sys.executable, "-m", "splitway", "controller", path, f"--listen={address}"]
        controller = running.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        running.callback(controller.kill)
        assert controller.stdout.readline().startswith(b"ready")

        def get(target):
            with contextlib.closing(HTTPConnection(address)) as connection:
                connection.request("GET", target)
                return connection.getresponse().read().decode()

        targets = ("/status", "/trace?src=a&dst=b")
        found = {target: sorted(keys(json.loads(get(target)))) for target in targets}
        samples = re.findall(r"^(splitway_\w+)(?:\{(.*)\})?", get("/metrics"), re.MULTILINE)
        labels = {" ".join([name, *re.findall(r'(\w+)="', text)]) for name, text in samples}
        return found | {"/metrics": sorted(labels)}


def record(release, folder):
    def run(command):
        words = [sys.executable, "-m", "splitway", *command.split()]
        return subprocess.run(words, cwd=folder, stdout=subprocess.PIPE, check=False).stdout

    folder.mkdir()
    run("examples")
    plan = json.loads(run(f"{COMMANDS[0]} --output plan.json --json"))
    pages = re.findall(r"^```python\n(.*?)^```", (release / "docs/api.md").read_text(), re.M | re.S)
    surface = {
        "flags": flags(),
        "parameters": parameters(),
        "attributes": attributes(),
        "keys": {each: sorted(keys(json.loads(run(f"{each} --json")))) for each in COMMANDS},
        "served": served(folder),
        "plan_mlu": plan["mlu"],
        "documented_code": "".join(pages).splitlines(),
    }
    (folder / "pair.yaml").unlink()
    (folder / "surface.json").write_text(json.dumps(surface, indent=1) + "\n")


if __name__ == "__main__":
    record(*map(Path, sys.argv[1:]))
