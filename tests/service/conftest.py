import asyncio
import logging

import pytest

from tests.service.bench import DIAMOND, Bench


@pytest.fixture
def on_bench(tmp_path, caplog, monkeypatch):
    """Runs a coroutine function on a bench whose hosts are at p and s."""
    caplog.set_level(logging.INFO, "splitway")
    monkeypatch.setattr("splitway.service.daemon._STARTUP_GRACE", 0.5)
    monkeypatch.setattr("splitway.service.daemon.Daemon._dead_interval", 0.5)
    monkeypatch.setattr(
        "splitway.p4runtime.adaptive_timeout.AdaptiveTimeout.call", lambda _, ask, _items=0: ask()
    )

    def run(steps, links=DIAMOND, **sections):
        async def main():
            given = {"edges": ["p", "s"], "demands": [["p", "s", 4]]} | sections
            async with Bench(tmp_path / "net.yaml", caplog, links, **given) as bench:
                await steps(bench)

        asyncio.run(main())

    return run
