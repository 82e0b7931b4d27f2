"""Each live test gets a network namespace of its own, so it meets no other lab."""

import contextlib
import os
import subprocess
import time
from pathlib import Path

import pytest

from splitway.lab.prerequisites import LAB, LEGACY, examine
from tests.command import Splitway
from tests.live.switch_kinds import KINDS


class Isolated(Splitway):
    """Runs `splitway`, and other programs, in a network namespace."""

    def run(self, *command):
        return subprocess.run(
            [*self.prefix, *map(str, command)], capture_output=True, text=True, check=True
        ).stdout

    @contextlib.contextmanager
    def started(self, *arguments, until):
        """Run the command in the background, from when it prints a line with `until` in it."""
        with subprocess.Popen(
            self.command(*arguments),
            cwd=self.folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env=os.environ | {"PYTHONUNBUFFERED": "1", "HOME": str(self.folder)},
        ) as process:
            try:
                seen = []
                while not seen or until not in seen[-1]:
                    seen.append(process.stdout.readline())
                    assert seen[-1], "".join(seen)
                yield process
            finally:
                process.terminate()


def skip_without_all_for(*uses):
    missing = [found.name for found in examine() if found.needed_for in uses and not found.present]
    if missing:
        pytest.skip(f"this test needs {', '.join(missing)}")


@pytest.fixture(params=KINDS)
def switch_kind(request):
    return request.param


@pytest.fixture
def frr():
    """For tests of FRR, which run on the version that comes first on PATH."""
    skip_without_all_for(LEGACY)


@pytest.fixture
def isolated(tmp_path):
    skip_without_all_for(LAB, "pingall", "throughput tests")
    with subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE) as holder:
        namespace = Path(f"/proc/{holder.pid}/ns/net")
        while namespace.readlink() == Path("/proc/self/ns/net").readlink():
            if holder.poll() is not None:
                pytest.skip("network namespaces cannot be made here")
            time.sleep(0.01)
        splitway = Isolated(tmp_path, namespace)
        splitway.run("ip", "link", "set", "lo", "up")
        yield splitway
        splitway("stop")
