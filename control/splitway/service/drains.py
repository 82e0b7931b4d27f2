"""Drains as a running controller shows them, and its warning before a reload makes one."""

import asyncio
import logging
from typing import Any

from splitway.algorithms.planning.draining import overload_warning
from splitway.algorithms.planning.exit_demands import after_edit
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import Component, LinkSubject, Subject, SwitchSubject
from splitway.controller.metering.totals import matrix_between
from splitway.errors import SplitwayError
from splitway.model.drains import Drain
from splitway.model.scenario import Scenario
from splitway.model.site import Site
from splitway.service.demand_meter import DemandMeter

_MEASURE_FOR = 1.0  # seconds

logger = logging.getLogger(__name__)


def drain_rows(fabric: Fabric) -> list[dict[str, Any]]:
    """Each drain's `state`, and the `fault` of its switch or of a link, if there is one."""
    return [
        {"name": drain.name, "state": state.value, "fault": _fault(fabric, drain)}
        for drain, state in fabric.drain_states.items()
    ]


def _fault(fabric: Fabric, drain: Drain) -> str | None:
    subjects: list[Subject] = [SwitchSubject(drain.node)] if drain.node else []
    subjects += (LinkSubject.of(fabric.site, link) for link in sorted(drain.links))
    for subject in subjects:
        if subject in fabric.excused:
            return f"{subject}: {fabric.excused[subject]}"
    return None


async def warn_of_overload(meter: DemandMeter | None, running: Site, edited: Scenario) -> None:
    """If an edit drains more, measure the traffic, and log any overload that is to come."""
    before = {drain.name for drain in running.drained}
    if meter is None or before.issuperset(drain.name for drain in edited.site.drained):
        return
    try:
        earlier = await meter.totals(_MEASURE_FOR)
        await asyncio.sleep(_MEASURE_FOR)
        measured = matrix_between(earlier, await meter.totals(0)).demands
    except SplitwayError as error:
        _log(logging.INFO, f"the traffic could not be measured first: {error}")
        return
    staying = await asyncio.to_thread(after_edit, measured, running, edited.site)
    warning = await asyncio.to_thread(overload_warning, edited, staying) if staying else None
    if warning:
        _log(logging.WARNING, warning)


def _log(level: int, message: str) -> None:
    logger.log(level, "%s", message, extra={"subject": str(Component.DRAINS)})
