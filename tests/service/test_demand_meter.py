"""The page `/demands`, and the meter that runs only while it is asked."""

import asyncio
import json
from http import HTTPStatus

from splitway.controller.metering.totals import Totals, matrix_between
from splitway.service.http_pages import _Pages
from splitway.service.program_pages import ProgramPages
from tests.service.bench import until


def test_the_meter_runs_only_while_it_is_wanted_and_starts_anew_at_a_reload(on_bench, monkeypatch):
    monkeypatch.setattr("splitway.service.demand_meter._GRACE", 0)
    monkeypatch.setattr("splitway.service.demand_meter._SHORTEST_STEP", 0.01)

    async def steps(bench):
        await bench.restart()
        pages = _Pages(bench.daemon)

        async def totals(next_in):
            response = await pages.respond(f"/demands?next_in={next_in}")
            return Totals.from_json(json.loads(response.body))

        for wrong in ("nan", "-1", "1e9", "soon"):
            response = await pages.respond(f"/demands?next_in={wrong}")
            assert response.status == HTTPStatus.BAD_REQUEST
        assert bench.daemon.demand_meter._meter is None
        first = await totals(0)
        await until(lambda: bench.daemon.demand_meter._meter is None)
        earlier = await totals(999)
        assert bench.delivers("p", "s")
        assert matrix_between(earlier, await totals(0)).demands.keys() == {("p", "s")}
        await bench.reload()
        assert len({first.meter, earlier.meter, (await totals(0)).meter}) == 3

    on_bench(steps)


def test_under_a_program_the_demands_are_refused_by_name():
    response = asyncio.run(ProgramPages(daemon=None).respond("/demands?next_in=1"))
    assert response.status == HTTPStatus.BAD_REQUEST
    assert b"under a program of your own" in response.body
