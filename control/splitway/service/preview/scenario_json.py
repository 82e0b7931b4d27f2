"""The running scenario as JSON, for the commands that start from it.

It has what decides the switches' entries, and neither credentials nor the contents of a program.
Plans, events, series and flows are left out too.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter

from splitway.formats.exports.scenarios import as_written
from splitway.model.drains import Drain
from splitway.model.network import Demands, Network
from splitway.model.scenario import Scenario
from splitway.model.settings.connections import Endpoint
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.site import Site
from splitway.model.wiring import Wiring

_Rows = list[tuple[str, str, float]]


@dataclass
class _Served:
    network: Network
    wiring: Wiring
    drained: tuple[Drain, ...]
    controller_node: str | None
    switches: Mapping[str, Endpoint]
    demands: _Rows
    host_demands: _Rows
    demands_are_drawn: bool
    policy: dict[str, Any]
    traffic: dict[str, Any]
    profile: str | None
    controller: str | None
    rate_scale: float


def scenario_to_json(scenario: Scenario, first_port: int) -> bytes:
    """The scenario, with every switch's endpoint written out."""
    site = scenario.site
    served = _Served(
        network=site.network,
        wiring=site.wiring,
        drained=site.drained,
        controller_node=site.controller_node,
        switches=scenario.endpoints(first_port),
        demands=_rows(site.demands),
        host_demands=_rows(site.host_demands),
        demands_are_drawn=site.demands_are_drawn,
        policy=as_written(scenario.policy),
        traffic=as_written(scenario.traffic),
        profile=scenario.profile,
        controller=scenario.controller,
        rate_scale=scenario.rate_scale,
    )
    return TypeAdapter(_Served).dump_json(served)


def scenario_from_json(content: object) -> Scenario:
    """The inverse of `scenario_to_json`, from parsed JSON. Raises ValueError for anything else."""
    served = TypeAdapter(_Served).validate_python(content)
    site = Site(
        served.network,
        _demands(served.demands),
        served.wiring,
        demands_are_drawn=served.demands_are_drawn,
        host_demands=_demands(served.host_demands),
        drained=served.drained,
        controller_node=served.controller_node,
    )
    return Scenario(
        site,
        PolicySettings.model_validate(served.policy),
        TrafficSettings.model_validate(served.traffic),
        served.switches,
        rate_scale=served.rate_scale,
        profile=served.profile,
        controller=served.controller,
    )


def _rows(demands: Demands) -> _Rows:
    return [(src, dst, float(rate)) for (src, dst), rate in demands.items()]


def _demands(rows: _Rows) -> Demands:
    return {(src, dst): rate for src, dst, rate in rows}
