import asyncio
import functools
from types import SimpleNamespace

import pytest

from splitway.p4runtime import adaptive_timeout
from splitway.p4runtime.adaptive_timeout import AdaptiveTimeout


def test_after_one_overdue_request_the_next_fail_at_once_until_it_ends():
    async def scenario():
        timeout = AdaptiveTimeout()
        answer = asyncio.Event()
        asked = []
        timeout.minimum = 0.1

        def request():
            asked.append(1)
            return answer.wait()

        for _ in range(3):
            with pytest.raises(TimeoutError):
                await timeout.call(request)
        assert len(asked) == 1
        answer.set()
        await asyncio.sleep(0.01)
        assert await timeout.call(request)

    asyncio.run(scenario())


def test_a_slow_answer_earns_a_switch_more_time_until_quick_ones_follow(monkeypatch):
    clock = SimpleNamespace(now=0.0)

    async def wait(_answers, timeout):
        """Waiting takes only the test's time."""
        clock.now += timeout
        await asyncio.sleep(0)  # for the request
        await asyncio.sleep(0)  # for what it calls when it is done

    async def time_allowed(*response_times):
        timeout = AdaptiveTimeout()
        timeout.minimum = 2

        async def answer_after(seconds):
            clock.now += seconds

        for seconds in response_times:
            await timeout.call(functools.partial(answer_after, seconds))
        started = clock.now
        with pytest.raises(TimeoutError):
            await timeout.call(asyncio.Event().wait)
        return clock.now - started

    monkeypatch.setattr(adaptive_timeout, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(asyncio, "wait", wait)
    assert asyncio.run(time_allowed()) == pytest.approx(2)
    assert asyncio.run(time_allowed(1)) == pytest.approx(2 + 4 * 1, abs=0.5)
    assert asyncio.run(time_allowed(1, *[0] * 50)) == pytest.approx(2, abs=0.5)
