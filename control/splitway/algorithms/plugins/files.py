"""Runs the files that `--plugin` names, here and in the processes that work for this one."""

import contextlib
import sys
import types
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from splitway.algorithms.plugins.guard import PluginError, guarded
from splitway.algorithms.plugins.registry import CONTROLLERS, IMPORT_TIME_LIMIT, REGISTRIES
from splitway.errors import InputError


class PluginFile(NamedTuple):
    """A file of plug-ins. Its source goes with its path, as a worker may be on another machine."""

    path: Path
    source: bytes


_OWN_PACKAGES = ("splitway", "softswitch")

_loaded: dict[Path, PluginFile] = {}
_earlier_modules: set[str] = set()  # those that were imported before any file was run


def load_plugin(path: str | Path) -> None:
    """Run a Python file that registers plug-ins. It may import the files beside it."""
    try:
        file = PluginFile(Path(path).absolute(), Path(path).read_bytes())
    except OSError as error:
        raise InputError(str(path), f"cannot be read: {error.strerror}") from None
    before = _additions()
    try:
        _run(file)
    except PluginError as error:
        raise InputError(str(path), str(error)) from error.__cause__
    if _additions() == before:
        remedy = "put @splitway.register_planner, _balancer or _controller on a function"
        raise InputError(str(path), f"it registers nothing; {remedy}")


def loaded_plugins() -> tuple[PluginFile, ...]:
    """The files that this process has run."""
    return tuple(_loaded.values())


def adopt_plugins(files: Iterable[PluginFile]) -> None:
    """Run another process's files, unless this one has run just these.

    With a controller they are always run anew, and so are the modules beside them. One is apt to
    keep its state in globals, and a run must not depend on those that its worker did before.
    """
    wanted = tuple(files)
    if wanted != loaded_plugins() or CONTROLLERS.in_use():
        _forget_modules_beside_files()
        _loaded.clear()
        for file in wanted:
            _run(file)


def plugin_sources() -> list[bytes]:
    """The code that plug-ins are known to consist of: their files, and the modules beside them."""
    plugins = [plugin for registry in REGISTRIES for plugin in registry.in_use()]
    homes = [sys.modules.get(getattr(plugin.target, "__module__", "")) for plugin in plugins]
    folders = {path.parent for path in _files_of(homes)}
    sources = [file.source for file in _loaded.values()]
    for path in sorted(_files_of(list(sys.modules.values()))):
        if not folders.isdisjoint(path.parents[:2]) and path.name != "__main__.py":
            with contextlib.suppress(OSError):
                sources.append(path.read_bytes())
    return sources


def _forget_modules_beside_files() -> None:
    folders = {path.parent for path in _loaded}
    for name in sys.modules.keys() - _earlier_modules:
        for path in _files_of([sys.modules.get(name)]):
            is_beside = path.suffix == ".py" and not folders.isdisjoint(path.parents[:2])
            if is_beside and name.partition(".")[0] not in _OWN_PACKAGES:
                del sys.modules[name]


def _additions() -> int:
    return sum(registry.additions for registry in REGISTRIES)


def _files_of(modules: Iterable[types.ModuleType | None]) -> set[Path]:
    names = (getattr(module, "__file__", None) for module in modules)
    return {Path(name) for name in names if name and isinstance(name, str)}


def _run(file: PluginFile) -> None:
    if not _earlier_modules:
        _earlier_modules.update(sys.modules)
    module = types.ModuleType(f"splitway_plugin_{len(_loaded)}")
    module.__file__ = str(file.path)
    sys.modules[module.__name__] = module
    if str(file.path.parent) not in sys.path:
        sys.path.append(str(file.path.parent))  # last, so that no library is shadowed

    def execute() -> None:
        exec(compile(file.source, file.path, "exec"), vars(module))

    with contextlib.ExitStack() as stack:
        for registry in REGISTRIES:
            stack.enter_context(registry.adding_from_file())
        guarded("it", IMPORT_TIME_LIMIT, execute)
    _loaded[file.path] = file
