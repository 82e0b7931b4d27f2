"""What a `topology.json` of the tutorials, or a `p4app.json`, says that its switches run."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, Field

from splitway.formats.files.document import Document, read_json
from splitway.formats.files.text import TextFile
from splitway.model.programs import SwitchSetup
from splitway.model.settings.base import Name
from splitway.model.settings.programs import CpuPort, PriorityQueues
from splitway.notes import Notes

SHELL_WORD = re.compile(r"[\w.,+=%:/-]+", re.ASCII)
"""p4c hands the source's name and the preprocessor's options to a shell, without quotes.

An `@` would have the preprocessor read more options from a file, and those can load code.
"""

_OPTION = re.compile(r"(-[DIU]|--target|--arch|--std|--p4v|-[abx])[ =]*(\S+)|\S+")
_HARMLESS = re.compile(r"--Wdisable(=[\w,-]+)?|--Werror(=[\w,-]+)?|--emit-externs")
_IMPLIED = ("bmv2", "v1model", "p4-16", "p4_16", "16")


@dataclass(frozen=True)
class NetworkPrograms:
    """The setup of each switch in a network's file, and the options for p4c.

    `usual` has the program that a switch without one of its own runs under the file's own tool.
    """

    switches: Mapping[str, SwitchSetup] = field(default_factory=dict)
    usual: Mapping[str, Path] = field(default_factory=dict)
    options: tuple[str, ...] = ()
    includes: tuple[Path, ...] = ()


_OrEmpty = BeforeValidator(lambda given: given if isinstance(given, dict) else {})


class _TutorialSwitch(BaseModel):
    program: Name | None = None
    runtime_json: Name | None = None
    cli_input: Name | None = None
    cpu_port: CpuPort | None = None
    priority_queues: PriorityQueues | None = None

    @property
    def entries(self) -> list[str]:
        """Its files of entries, in the order in which the tutorials write them."""
        return [file for file in (self.cli_input, self.runtime_json) if file]


class _Tutorial(BaseModel):
    switches: dict[str, Annotated[_TutorialSwitch, _OrEmpty]]


class _AppSwitch(BaseModel):
    p4_src: Name | None = None
    cli_input: Name | None = None
    cpu_port: bool = False
    priority_queues_num: PriorityQueues | None = None


class _AppTopology(BaseModel):
    switches: dict[str, Annotated[_AppSwitch, _OrEmpty]]


class _CompilerOptions(BaseModel):
    opts: str = ""


class _Compiler(BaseModel):
    options: Annotated[_CompilerOptions, _OrEmpty] = Field(default_factory=_CompilerOptions)


class _App(BaseModel):
    p4_src: Name | None = None
    compiler_module: Annotated[_Compiler, _OrEmpty] = Field(default_factory=_Compiler)
    topology: _AppTopology


TUTORIAL_SWITCH_KEYS = tuple(_TutorialSwitch.model_fields)
APP_KEYS = ("p4_src", "compiler_module")
APP_SWITCH_KEYS = tuple(_AppSwitch.model_fields)


def read_network_programs(
    path: Path, ports: Mapping[str, set[int]], notes: Notes
) -> NetworkPrograms:
    """Read either kind of file. `ports` are those that each switch has in use."""
    document = read_json(TextFile(path))
    if _is_app(document.content):
        return _read_app(document, path.parent, ports, notes)
    return _read_tutorial(document, path.parent)


def note_unused_programs(path: Path, notes: Notes) -> None:
    """Say that the file is taken as only a network, and how to run its program."""
    content = read_json(TextFile(path)).content
    is_app = _is_app(content)
    switches = (content["topology"] if is_app else content)["switches"].values()
    known = APP_SWITCH_KEYS if is_app else TUTORIAL_SWITCH_KEYS
    keys = [key for each in switches if isinstance(each, dict) for key in each if key in known]
    keys += [key for key in APP_KEYS if is_app and key in content]
    source = content.get("p4_src") if is_app else None
    if not keys:
        return
    program = path.parent / source if isinstance(source, str) else "FILE.p4"
    unused = f"{path.name} is only a network here, without its {', '.join(dict.fromkeys(keys))}"
    notes.add(f"{unused}; to use those, give --program {program}")


def exercise_folder(path: Path) -> Path | None:
    """The folder that a `topology.json`'s names count from, which may be the one above its own."""
    document = read_json(TextFile(path))
    if _is_app(document.content):
        return None
    return _exercise_folder(path.parent, document.check(_Tutorial).switches.values())


def _is_app(content: Any) -> bool:
    return isinstance(content.get("topology"), dict) and "switches" in content["topology"]


def _read_tutorial(document: Document, folder: Path) -> NetworkPrograms:
    given = document.check(_Tutorial).switches
    exercise = _exercise_folder(folder, given.values())
    switches = {}
    usual = {}
    for name, switch in given.items():
        program = exercise / switch.program if switch.program else None
        entries = tuple(exercise / file for file in switch.entries)
        switches[name] = SwitchSetup(program, entries, switch.cpu_port, switch.priority_queues)
        if switch.runtime_json:
            runtime = read_json(TextFile(exercise / switch.runtime_json)).content
            if isinstance(runtime, dict) and isinstance(runtime.get("bmv2_json"), str):
                usual[name] = exercise / runtime["bmv2_json"]
    return NetworkPrograms(switches, usual)


def _exercise_folder(folder: Path, switches: Iterable[_TutorialSwitch]) -> Path:
    names = [name for switch in switches for name in switch.entries]
    above = Path(os.path.normpath(folder / ".."))
    for candidate in (folder, above, Path()):
        if any(os.path.exists(candidate / name) for name in names):  # noqa: PTH110, never raises
            return candidate
    return above if not any(folder.glob("*.p4")) and any(above.glob("*.p4")) else folder


def _read_app(
    document: Document, folder: Path, ports: Mapping[str, set[int]], notes: Notes
) -> NetworkPrograms:
    app = document.check(_App)
    switches = {}
    for name, switch in app.topology.switches.items():
        cpu_port = None
        if switch.cpu_port and name in ports:
            # p4-utils adds a link for it, which takes the next port.
            cpu_port = next(port for port in itertools.count(1) if port not in ports[name])
            notes.name("the CPU port is the first that is free: {names}", f"{cpu_port} at {name}")
        program = folder / switch.p4_src if switch.p4_src else None
        entries = (folder / switch.cli_input,) if switch.cli_input else ()
        switches[name] = SwitchSetup(program, entries, cpu_port, switch.priority_queues_num)
    usual = dict.fromkeys(switches, folder / app.p4_src) if app.p4_src else {}
    words = list(_compiler_options(document, app.compiler_module.options.opts, notes))
    includes = tuple(folder / word[2:] for word in words if word.startswith("-I"))
    options = tuple(word for word in words if not word.startswith("-I"))
    return NetworkPrograms(switches, usual, options, includes)


def _compiler_options(document: Document, text: str, notes: Notes) -> Iterator[str]:
    """The options that only shape the program. Others could write files or run commands."""
    for option in _OPTION.finditer(text):
        flag, value = option.groups()
        if flag in ("-D", "-U", "-I") and SHELL_WORD.fullmatch(value):
            yield flag + value
        elif _HARMLESS.fullmatch(option[0]):
            yield option[0]
        elif flag in ("--std", "--p4v", "-x") and value.endswith("14"):
            yield from ("--std", "p4-14")
        elif flag in ("--arch", "--target", "-a", "-b") and value not in _IMPLIED:
            cause = f"only programs for v1model on BMv2 can run, not {option[0]}"
            raise document.error(("compiler_module", "options", "opts"), cause)
        elif value not in _IMPLIED:
            notes.name("left out the compiler's option{s} {names}", option[0])
