"""The `policy` section, and which of its choices go together."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from splitway.model.forwarding import FIRST_LABEL, LAST_LABEL
from splitway.model.settings.arp import ArpSettings
from splitway.model.settings.base import ON_OR_OFF, Interval, Settings, Time, of_kind
from splitway.model.settings.routing import (
    AdaptiveSettings,
    CongestionSettings,
    PlacementSettings,
    PlanSettings,
    ReactiveSettings,
)
from splitway.model.settings.rules import RuleSettings
from splitway.model.settings.splitting import (
    BalancedSettings,
    BinBalancerSettings,
    MaskTuningSettings,
    PluginBalancerSettings,
    ReleaseSettings,
    Splitter,
    ThrSettings,
)
from splitway.model.settings.supervision import IcmpSettings, ProbeSettings, ProtectionSettings

DEFAULT_PIN_IDLE = 1.0
FLOWLET_GAP = 0.05
_SHORTEST_PIN = 1e-6  # the switches count microseconds


def _pin_time(text: Any) -> Any:
    meanings = {"off": 0, "false": 0, "on": DEFAULT_PIN_IDLE, "true": DEFAULT_PIN_IDLE}
    return meanings.get(str(text).lower(), text)


def _balancer_tag(section: Any) -> str:
    kind = section.get("kind") if isinstance(section, dict) else getattr(section, "kind", None)
    return str(kind) if kind in ("thr", "balanced", "masks") else "plugin"


class PolicySettings(Settings):
    """The `policy` section."""

    routing: Annotated[
        PlanSettings | AdaptiveSettings | CongestionSettings | ReactiveSettings | PlacementSettings,
        Field(discriminator="kind"),
        of_kind("plan"),
    ] = PlanSettings()
    splitter: Annotated[Splitter, of_kind("auto")] = Splitter()
    balancer: (
        Annotated[
            Annotated[ThrSettings, Tag("thr")]
            | Annotated[BalancedSettings, Tag("balanced")]
            | Annotated[MaskTuningSettings, Tag("masks")]
            | Annotated[PluginBalancerSettings, Tag("plugin")],
            Discriminator(_balancer_tag),
            of_kind("balanced"),
        ]
        | None
    ) = None
    pinning: Annotated[Time, Field(le=3600), BeforeValidator(_pin_time)] | None = None
    release: Annotated[ReleaseSettings | None, ON_OR_OFF] = ReleaseSettings()
    labels: int = Field(default=4096, ge=1, le=LAST_LABEL - FIRST_LABEL + 1)
    rules: tuple[RuleSettings, ...] = ()
    miss: Literal["drop", "controller"] = "drop"
    punt_rate: int = Field(default=1000, ge=1, le=10**9)
    flow_idle: Interval = 1.0
    probes: ProbeSettings = ProbeSettings()
    protection: Annotated[ProtectionSettings | None, ON_OR_OFF] = ProtectionSettings()
    icmp: Annotated[IcmpSettings | None, ON_OR_OFF] = IcmpSettings()
    arp: ArpSettings = ArpSettings()

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if isinstance(self.routing, ReactiveSettings) and any(rule.paths for rule in self.rules):
            raise ValueError("reactive routing has no labels, so a rule cannot name a path")
        if isinstance(self.routing, PlacementSettings) and (self.rules or self.punts):
            raise ValueError("placement has the rules and the misses to itself")
        if self.pinning and self.pinning < _SHORTEST_PIN:
            raise ValueError("pinning should be at least 1 us, or off")
        needed = ("masks",) if isinstance(self.balancer, MaskTuningSettings) else ("bins", "auto")
        if self.balancer and self.splitter.kind not in needed:
            raise ValueError(f"the balancer {self.balancer.kind} needs the splitter {needed[0]}")
        return self

    @property
    def pin_idle(self) -> float:
        """The idle timeout of the entries that pin flows to their paths, or 0 for no pinning.

        Unless `pinning` is given, only the techniques that need pins have them.
        """
        if self.pinning is not None:
            return self.pinning
        if self.splitter.kind == "flowlet" or isinstance(self.balancer, BalancedSettings):
            return FLOWLET_GAP
        reroutes = self.routing.kind in ("adaptive", "congestion")
        if self.splitter.kind == "fast_switching" or reroutes:
            return DEFAULT_PIN_IDLE
        return 0.0

    def with_default_times_divided(self, divisor: float) -> Self:
        """The policy with a shorter `pin_idle` and interval of its bins' balancer, if not given."""
        changes: dict[str, Any] = {}
        if self.pinning is None and self.pin_idle:
            changes["pinning"] = self.pin_idle / divisor
        balancer = self.balancer
        if (
            isinstance(balancer, BinBalancerSettings)
            and "interval" not in balancer.model_fields_set
        ):
            changes["balancer"] = balancer.model_copy(
                update={"interval": balancer.interval / divisor}
            )
        return self.model_copy(update=changes)

    @property
    def punts(self) -> bool:
        """Whether a rule or a miss sends traffic to the controller."""
        return self.miss == "controller" or any(rule.action == "controller" for rule in self.rules)
