import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from splitway.algorithms.plugins.registry import REGISTRIES
from splitway.lab.switches import BMV2, present_kinds
from splitway.model.choices import SwitchKind
from tests.command import Splitway

os.environ.setdefault("GRPC_VERBOSITY", "NONE")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Some tests give a command another HOME, which should not make it compile everything again.
os.environ.setdefault("XDG_CACHE_HOME", str(Path.home() / ".cache"))

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """All that is imported stays for good, so the garbage collector need not go through it."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", params=list(SwitchKind))
def switch_kind(request):
    if request.param not in present_kinds():
        pytest.skip(f"{BMV2} is not on PATH")
    return request.param


@pytest.fixture
def own_registries(monkeypatch):
    """What the test registers is forgotten afterwards."""
    for registry in REGISTRIES:
        monkeypatch.setattr(registry, "_known", {})
    monkeypatch.setattr("splitway.algorithms.plugins.files._loaded", {})


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    """No runs of earlier sweeps, but the machine code that has been compiled."""
    compiled = Path(os.environ["XDG_CACHE_HOME"], "softswitch")
    compiled.mkdir(mode=0o700, parents=True, exist_ok=True)
    cache = tmp_path / "cache"
    cache.mkdir()
    (cache / "softswitch").symlink_to(compiled)
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache))
    return cache / "splitway" / "runs"


@pytest.fixture
def splitway(tmp_path):
    return Splitway(tmp_path)
