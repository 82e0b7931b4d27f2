"""The live map's history, from snapshots that the test makes up."""

import asyncio
from types import SimpleNamespace

import pytest

from splitway.service import sampler
from splitway.service.sampler import Sample, Sampler


class NoMoreSnapshotsError(Exception):
    """Ends the sampler's loop."""


def history_of(monkeypatch, *utilisations):
    """What is kept of a snapshot a second, each with these utilisations of the links."""
    waiting = list(enumerate(utilisations))

    async def take_snapshot(_fabric, _split_before, _splits_at):
        if not waiting:
            raise NoMoreSnapshotsError
        time, values = waiting.pop(0)
        links = [{"utilisation": value} for value in values]
        return {"time": time, "links": links, "drops_a_second": 7}

    sampling = Sampler(SimpleNamespace(fabric=object()))
    monkeypatch.setattr(sampler, "take_snapshot", take_snapshot)
    monkeypatch.setattr(sampler, "between", lambda _earlier, later: later)
    monkeypatch.setattr(sampler, "_SHORTEST_INTERVAL", 0)
    monkeypatch.setattr(sampler, "_LONGEST_INTERVAL", 0)
    monkeypatch.setattr(sampler, "_LEAST_REST_FACTOR", 0)
    with pytest.raises(NoMoreSnapshotsError):
        asyncio.run(sampling.run())
    return list(sampling.history)


def test_each_snapshot_after_the_first_gives_the_busiest_link_that_was_measured(monkeypatch):
    history = history_of(monkeypatch, [1, 1, 1], [0.2, None, 0.7], [None, None, None])
    assert history == [Sample(1, 0.7, 7), Sample(2, None, 7)]
