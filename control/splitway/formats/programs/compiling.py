"""Compiles a user's P4 source with p4c, once for each text, compiler and set of options."""

import functools
import json
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from softswitch.native.cache import cached
from splitway.errors import InputError, SplitwayError
from splitway.formats.files.text import read_bytes
from splitway.formats.programs.network_files import SHELL_WORD
from splitway.model.text import quoted
from splitway.pipeline.build import COMPILER

_CACHE = "splitway/programs"
_TIME_LIMIT = 1800  # seconds
_MOST_LINES = 60  # of p4c's messages
_OTHER_ARCHITECTURE = re.compile(r"\b(psa|pna|t2?na|(?:[eu]bpf|xdp)_model)\.p4: No such file")
_PLACE = re.compile(r"^([^\s/][^\s(:]*)(?=\(\d+\)|:\d+:)", re.MULTILINE)


class Compiled(NamedTuple):
    """What p4c wrote, and its warnings."""

    bmv2_json: bytes
    p4info: bytes
    warnings: str


def has_compiler() -> bool:
    """Whether p4c is installed."""
    return shutil.which(COMPILER) is not None


def compile_source(source: Path, options: Sequence[str] = ()) -> Compiled:
    """Raises InputError with p4c's own errors. The `options` count from the source's folder."""
    read_bytes(source)  # for the error that any other unreadable file gets
    compiler = shutil.which(COMPILER)
    if compiler is None:
        remedy = "install p4c, or give the JSON that it made elsewhere, with the P4Info beside it"
        raise InputError(str(source), f"{COMPILER} is not on PATH; {remedy}")
    compiler_path = Path(compiler).absolute()
    for word in (source.name, *options):
        if not SHELL_WORD.fullmatch(word) or source.name.startswith("-"):
            cause = f"p4c cannot take {word!r}; keep to letters, digits, dots and underscores"
            raise InputError(str(source), cause)
    text = _preprocessed(compiler_path, source, options)
    version = _version(compiler_path, compiler_path.stat().st_mtime_ns)
    key = repr((version, source.name, tuple(options), text)).encode()
    stored = cached(key, lambda: _compiled(compiler_path, source, options, text), _CACHE)
    bmv2_json, p4info, warnings = _unpacked(stored)
    return Compiled(bmv2_json, p4info, _shown(warnings, source))


@functools.lru_cache(maxsize=8)
def _unpacked(stored: bytes) -> Compiled:
    """Cached, so that the many scenarios of a sweep share one copy."""
    bmv2_json, p4info, warnings = json.loads(stored)
    return Compiled(bmv2_json.encode(), bytes.fromhex(p4info), warnings)


def _preprocessed(compiler: Path, source: Path, options: Sequence[str]) -> bytes:
    """The source with all that it includes. Only this is compiled, whatever is edited meanwhile."""
    result = _run([compiler, "-E", *options, source.name], source.parent)
    messages = result.stderr.decode(errors="replace")
    other = _OTHER_ARCHITECTURE.search(messages)
    if other:
        raise _not_v1model(source, f"it includes {other[1]}.p4")
    # With -E, p4c's exit status does not say how the preprocessor fared.
    if not result.stdout or re.search(r"\berror: ", messages):
        raise _refused(source, messages)
    if "p4-14" not in options and not re.search(rb"\bV1Switch\b", result.stdout):
        raise _not_v1model(source, "it does not include v1model.p4")
    return result.stdout


def _compiled(compiler: Path, source: Path, options: Sequence[str], text: bytes) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / source.name).write_bytes(text)
        outputs = ["-o", "out.json", "--p4runtime-files", "out.bin"]
        result = _run([compiler, "--nocpp", *options, *outputs, source.name], folder)
        messages = result.stderr.decode(errors="replace")
        if result.returncode:
            raise _refused(source, messages or f"it ended with the status {result.returncode}")
        try:
            bmv2_json = (folder / "out.json").read_text("utf-8", errors="replace")
            p4info = (folder / "out.bin").read_bytes()
        except FileNotFoundError:  # a source without `main` only gets a warning
            raise _refused(source, messages) from None
    if not bmv2_json:
        raise _refused(source, messages)
    return json.dumps([bmv2_json, p4info.hex(), messages]).encode()


@functools.cache
def _version(compiler: Path, _modified: int) -> bytes:
    result = _run([compiler, "--version"], Path())
    return result.stdout + result.stderr


def _run(command: Sequence[str | Path], folder: Path) -> subprocess.CompletedProcess[bytes]:
    try:
        return subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_TIME_LIMIT,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise SplitwayError(f"{COMPILER} had not finished after {_TIME_LIMIT} s") from None
    except OSError as error:
        raise SplitwayError(f"{COMPILER} cannot be run: {error.strerror}") from None


def _not_v1model(source: Path, sign: str) -> InputError:
    return InputError(str(source), f"only programs for the v1model architecture can run; {sign}")


def _refused(source: Path, messages: str) -> InputError:
    return InputError(str(source), f"p4c cannot compile it:{_shown(messages, source)}")


def _shown(messages: str, source: Path) -> str:
    """The first of p4c's messages, with files named as from the user's folder."""
    lines = _PLACE.sub(lambda name: str(source.parent / name[1]), messages).rstrip().splitlines()
    rest = [f"and {len(lines) - _MOST_LINES:,} more lines"] if len(lines) > _MOST_LINES else []
    return quoted("\n".join(lines[:_MOST_LINES] + rest))
