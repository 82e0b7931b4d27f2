import asyncio
import signal
import threading
import time

import pytest

import splitway as api


def test_an_interrupt_in_a_notebook_ends_the_run():
    content = {"network": {"links": [["a", "b", 1]]}, "traffic": {"duration": 100}}
    scenario = api.load_scenario(content)
    samples = []

    def interrupt_once(_stage, fraction):
        if not samples:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
        samples.append(fraction)
        time.sleep(0.05)

    async def cell():
        api.simulate(scenario, progress=interrupt_once)

    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            asyncio.run(cell())
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert max(samples) < 1
