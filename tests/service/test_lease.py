"""The renewals of the lease, on a clock of the test's. Nothing is sent."""

import asyncio
import itertools
import threading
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


def test_switches_take_turns_and_one_that_hangs_costs_the_others_none(monkeypatch):
    class Transport:
        def __init__(self):
            self.thread_write = threading.Lock()
            self.blocking_channel = object

    def write(transport, serial):
        serials[transport].append(serial)
        if transport is not hung:
            transport.thread_write.release()

    async def renew():
        renewer = lease.LeaseRenewer()
        monkeypatch.setattr(renewer, "_start_write", write)
        for serial in range(1, 31):
            renewer._renew(list(serials), serial)

    serials = {Transport(): [] for _ in range(13)}
    hung, *others = serials
    asyncio.run(renew())
    assert serials[hung] == [1]
    assert sum(map(len, serials.values())) == 30 * 4
    for transport in others:
        gaps = [b - a for a, b in itertools.pairwise(serials[transport])]
        assert max(gaps) * 0.25 <= lease.longest_unseen(13)
