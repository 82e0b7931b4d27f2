"""What is sent to a worker, which may have nothing but the same Splitway."""

import functools
import hashlib
import pickle
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import softswitch
from splitway.algorithms.plugins.files import PluginFile, adopt_plugins, loaded_plugins
from splitway.errors import SplitwayError
from splitway.pipeline.compiled import pipeline_configs

# Plug-ins belong to the whole process, and the next job may bring others.
_ONE_AT_A_TIME = threading.Lock()


class Job(NamedTuple):
    """A function and its argument, as `call`, which stays pickled until the plug-ins are loaded."""

    code: str  # the sender's `code_digest`
    plugins: tuple[PluginFile, ...]
    call: bytes

    @classmethod
    def of(cls, function: Callable[[Any], object], task: object) -> "Job":
        """The call of a module-level function."""
        return cls(code_digest(), loaded_plugins(), pickle.dumps((function, task)))


def work(job: Job) -> Any:
    """Do a job, in a worker."""
    if job.code != code_digest():
        raise SplitwayError("a worker has another version of Splitway, whose results could differ")
    with _ONE_AT_A_TIME:
        adopt_plugins(job.plugins)
        function, task = pickle.loads(job.call)
        return function(task)


@functools.cache
def code_digest() -> str:
    """A hash that changes whenever Splitway's code or its pipeline does."""
    digest = hashlib.sha256(b"".join(config.p4_device_config for config in pipeline_configs()))
    for folder in (Path(__file__).parents[2], Path(softswitch.__file__).parent):
        for path in sorted(folder.rglob("*.py")):
            if "_shipped" not in path.relative_to(folder).parts:
                digest.update(path.read_bytes())
    return digest.hexdigest()
