"""Compiles the pipeline and the examples, and tells when `build/` is stale: `make build`."""

import hashlib
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from splitway.errors import SplitwayError

COMPILER = "p4c-bm2-ss"
SOURCE = "p4src/splitway.p4"
PROGRAM = Path("build/splitway.json")
P4INFO = Path("build/splitway.p4.p4info.txtpb")
DIGEST = Path("build/splitway.sha256")

DEFAULT_PROFILE = "default"
PROFILES = ("minimal", DEFAULT_PROFILE, "large")
"""The variants of the program, smallest first. `p4src/include/profiles.p4` says what each has."""

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parents[1]
"""The folder that holds `p4src/`, `build/` and `topo/`: in the package, or the checkout."""


def outputs(profile: str) -> tuple[Path, Path]:
    """Where a profile's program and its P4Info are, relative to the root."""
    if profile == DEFAULT_PROFILE:
        return PROGRAM, P4INFO
    return Path(f"build/splitway-{profile}.json"), Path(f"build/splitway-{profile}.p4.p4info.txtpb")


def source_digest(root: Path) -> str:
    """A digest of the P4 sources that does not depend on their line ends."""
    digest = hashlib.sha256()
    names = [path.relative_to(root).as_posix() for path in root.glob("p4src/**/*.p4")]
    for name in sorted(names):
        text = (root / name).read_text("utf-8")
        digest.update(f"{name}\0{text}\0".encode())
    return digest.hexdigest()


def is_fresh(root: Path) -> bool:
    """Whether `build/` was compiled from the present sources."""
    return (root / DIGEST).exists() and (root / DIGEST).read_text().strip() == source_digest(root)


def require_fresh(root: Path) -> None:
    """Raise if `build/` is stale."""
    if not is_fresh(root):
        raise SplitwayError(
            f"build/ is older than p4src/: run `make build`, which needs {COMPILER}"
        )


def compile_pipeline(root: Path) -> None:
    """Bring `build/` up to date. If any profile fails to compile, none is replaced."""
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:
        jobs = []
        for profile in PROFILES:
            program, p4info = (Path(scratch, path) for path in outputs(profile))
            options = compiler_options(profile)
            jobs.append(pool.submit(compile_p4, root, SOURCE, program, p4info, options))
        for job in jobs:
            job.result()
        shutil.copytree(scratch / DIGEST.parent, root / DIGEST.parent, dirs_exist_ok=True)
    (root / DIGEST).write_text(source_digest(root) + "\n")


def compile_examples(root: Path) -> None:
    """Put p4c's output beside each program in `topo/`, so that those need no compiler either."""
    for source in sorted(root.glob("topo/*.p4")):
        program = source.with_suffix(".json")
        compile_p4(source.parent, source.name, program, source.with_suffix(".p4info.txtpb"))


def compiler_options(profile: str) -> list[str]:
    """What p4c is told, to build a profile."""
    if profile == DEFAULT_PROFILE:
        return []
    # A smaller profile leaves some of the shared constants unused.
    return [f"-DPROFILE_{profile.upper()}", "--Wdisable=unused"]


def compile_p4(
    root: Path, source: str, program: Path, p4info: Path, options: Sequence[str] = ()
) -> None:
    """Compile, treating warnings as errors. A failure leaves the old output as it was.

    p4c records the source's path as it is given, so `source` is relative to `root`.
    """
    if not shutil.which(COMPILER):
        raise SplitwayError(f"{COMPILER} is not on PATH; see https://github.com/p4lang/p4c")
    with tempfile.TemporaryDirectory() as scratch:
        new_program = Path(scratch, program.name)
        new_p4info = Path(scratch, p4info.name)
        files = ["-o", str(new_program), "--p4runtime-files", str(new_p4info)]
        command = [COMPILER, "--Werror", *options, *files, source]
        result = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
        if result.returncode:
            raise SplitwayError(f"{COMPILER} failed:\n{result.stderr}")
        program.parent.mkdir(exist_ok=True)
        shutil.copyfile(new_program, program)
        shutil.copyfile(new_p4info, p4info)


if __name__ == "__main__":
    try:
        compile_pipeline(ROOT)
        compile_examples(ROOT)
    except SplitwayError as error:
        sys.exit(str(error))
