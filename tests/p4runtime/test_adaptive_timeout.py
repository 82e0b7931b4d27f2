import asyncio

import pytest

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
