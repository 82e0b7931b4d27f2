"""Finished runs on disk, each under a digest of all that it depends on."""

import contextlib
import dataclasses
import hashlib
import json
import logging
import os
from collections.abc import Mapping, Set
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from splitway.algorithms.plugins.files import plugin_sources
from splitway.errors import InputError
from splitway.experiments.workers.jobs import code_digest
from splitway.formats.exports.files import write_file
from splitway.model.scenario import Scenario

_VERSION = 1
_LIBRARIES = ("highspy", "networkx", "numba", "numpy")

logger = logging.getLogger(__name__)


class RunStore:
    """The cache of finished runs.

    An edit of the scenario, of a plug-in or of Splitway changes the keys, so no run is stale.
    """

    def __init__(self) -> None:
        cache = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
        # Unlike Path's, this `expanduser` does not raise for a user without a home.
        self.folder = Path(os.path.expanduser(cache), "splitway", "runs")  # noqa: PTH111
        versions = [version(library) for library in _LIBRARIES]
        self._code = digest((code_digest(), plugin_sources(), versions))
        self._has_warned = False

    def key(self, scenario: Scenario, seed: int) -> str:
        """The name of a run."""
        return digest((self._code, scenario, seed)).hex()[:32]

    def get(self, key: str) -> dict[str, Any] | None:
        """A run's result, unless it is missing or damaged."""
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
            stored = json.loads((self.folder / f"{key}.json").read_bytes())
            if stored["version"] == _VERSION and stored["digest"] == digest(stored["run"]).hex():
                return dict(stored["run"])
        return None

    def put(self, key: str, run: Mapping[str, Any]) -> None:
        """Store a run's result. A folder that cannot be written gives one warning."""
        stored = {"version": _VERSION, "digest": digest(run).hex(), "run": run}
        try:
            write_file(self.folder / f"{key}.json", json.dumps(stored))
        except InputError as error:
            if not self._has_warned:
                logger.warning("finished runs are not kept: %s", error)
            self._has_warned = True


def digest(value: object) -> bytes:
    """A hash that is the same in every process for equal values, as a pickle's is not."""
    parts: list[bytes]
    if isinstance(value, bytes):
        parts = [value]
    elif isinstance(value, np.ndarray):
        parts = [repr((value.dtype, value.shape)).encode(), value.tobytes()]
    elif dataclasses.is_dataclass(value):
        parts = [digest(getattr(value, field.name)) for field in dataclasses.fields(value)]
    elif isinstance(value, BaseModel):
        parts = [digest(dict(value))]
    elif isinstance(value, Mapping):
        parts = [digest(item) for item in value.items()]
    elif isinstance(value, Set):
        parts = sorted(map(digest, value))
    elif isinstance(value, list | tuple):
        parts = list(map(digest, value))
    elif type(value).__repr__ is object.__repr__:
        parts = [digest(vars(value))]
    else:
        parts = [ascii(value).encode()]
    return hashlib.sha256(b"".join((type(value).__name__.encode(), b":", *parts))).digest()
