import asyncio

import pytest

from softswitch.errors import SwitchError
from softswitch.ports.delays import DelayLine
from softswitch.ports.files import read_delays


def test_delays_are_read_by_port(tmp_path):
    path = tmp_path / "delays.json"
    path.write_text('{"2": 0.005, "3": 0}')
    assert read_delays(path) == {2: 0.005, 3: 0}


@pytest.mark.parametrize("text", ["", "[]", '{"a": 1}', '{"2": -1}', '{"2": 61}', '{"2": NaN}'])
def test_anything_else_is_refused_with_an_example(tmp_path, text):
    path = tmp_path / "delays.json"
    path.write_text(text)
    with pytest.raises(SwitchError, match=r'up to 60 seconds by port, as in \{"2": 0.005\}'):
        read_delays(path)


def test_frames_leave_in_order_and_never_early():
    async def run():
        loop = asyncio.get_running_loop()
        departures = asyncio.Queue()
        line = DelayLine(lambda frame: departures.put_nowait((frame, loop.time())))
        line.seconds = 0.02
        due = {}
        for frame in (b"first", b"second"):
            due[frame] = loop.time() + line.seconds
            line.put(frame)
            await asyncio.sleep(0.005)
        for expected, earliest in due.items():
            frame, time = await departures.get()
            assert frame == expected
            assert time >= earliest

    asyncio.run(run())
