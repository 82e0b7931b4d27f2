"""The renewals of the lease, on a clock of the test's. Nothing is sent."""

import asyncio
import itertools
from types import SimpleNamespace

from splitway.service import lease


def test_a_busy_primary_keeps_its_lease_and_one_that_has_hung_lets_it_lapse(monkeypatch):
    clock = SimpleNamespace(now=0)
    seconds = itertools.count(1)
    renewed_at = []

    def wait_a_second(_timeout):
        clock.now = next(seconds)
        return clock.now > 60

    async def stand_still():
        renewer = lease.LeaseRenewer()
        monkeypatch.setattr(renewer._stopping, "wait", wait_a_second)
        monkeypatch.setattr(renewer, "_renew", lambda *_: renewed_at.append(clock.now))
        with renewer:
            renewer._thread.join()  # which blocks the event loop

    monkeypatch.setattr(lease, "time", SimpleNamespace(monotonic=lambda: clock.now))
    asyncio.run(stand_still())
    assert renewed_at == list(range(1, 30))
