"""A site, and what to do with it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from splitway.model.choices import FIRST_GRPC_PORT
from splitway.model.plan import Plan
from splitway.model.settings.connections import Endpoint
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.site import Site


@dataclass(frozen=True)
class Credentials:
    """What `TlsSettings` names, read."""

    ca: bytes
    certificate: bytes | None
    key: bytes | None = field(repr=False)
    server_name: str | None


@dataclass(frozen=True)
class Scenario:
    """`switches` holds the endpoints that the file gives, and `plan` one made earlier."""

    site: Site
    policy: PolicySettings = field(default_factory=PolicySettings)
    traffic: TrafficSettings = field(default_factory=TrafficSettings)
    switches: Mapping[str, Endpoint] = field(default_factory=dict)
    plan: Plan | None = None
    credentials: Credentials | None = None

    def scaled(self, factor: float) -> "Scenario":
        """The same scenario with every capacity and demand multiplied by `factor`."""
        site, plan = self.site.scaled(factor), self.plan
        if plan:
            plan = replace(plan, network=site.network, loads=tuple(factor * x for x in plan.loads))
        return replace(self, site=site, plan=plan)

    def endpoints(self, first_port: int = FIRST_GRPC_PORT) -> dict[str, Endpoint]:
        """Every switch's endpoint. By default, ports and ids count up as in the P4 tutorials."""
        return {
            node: self.switches.get(node)
            or Endpoint(address=f"127.0.0.1:{first_port + number}", device_id=number)
            for number, node in enumerate(self.site.network.nodes)
        }
