"""Puts placements on the switches, within their memory and without a loop at any moment."""

from collections.abc import Callable, Mapping

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.wired_state import port_group
from splitway.labels.paths import depths
from splitway.model.forwarding import ANYWHERE, Rule, Target, Verdict
from splitway.model.plan import Shares
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.pipeline import schema

Placed = dict[Pattern, dict[str, Target]]
"""Each pattern's target at the switches that have a rule for it."""


class PlacedRules:
    """`placed` and the default routes are what the switches are meant to hold at present.

    Old rules go upstream first, and new ones come downstream first. So a packet that meets a rule
    always finds the rest of that rule's path, and one that meets none reaches the controller.
    """

    def __init__(self, fabric: Fabric, controller: str) -> None:
        self.placed: Placed = {}
        self._fabric = fabric
        self._controller = controller
        site = fabric.site
        for config in fabric.configs.values():
            config.routes = {}  # even a switch's own hosts take a rule
        self._groups = [
            port_group(fabric.configs[link.src], out)
            for link, (out, _) in zip(site.network.links, site.wiring.link_ports, strict=True)
        ]
        links = zip(site.network.links, self._groups, strict=True)
        self._far_ends: dict[tuple[str, Target | None], str] = {
            (x.src, group): x.dst for x, group in links
        }

    def target_of(self, link: int) -> Target:
        """What a rule needs in order to send down a link."""
        return self._groups[link]

    def ends_at(self, node: str, target: Target) -> bool:
        """Whether a rule drops its traffic or lets it leave."""
        return (node, target) not in self._far_ends

    def value_of(self, flow: PolicyFlow) -> float:
        """What the present rules make of a flow."""
        rules = self.placed.get(flow.pattern, {})
        last = self._way(flow.ingress, rules)[-1]
        if last not in rules:
            return 0.0
        return flow.values.get(None if rules[last] is Verdict.DROP else last, 0.0)

    def start_with(self, placed: Placed, defaults: Mapping[str, Target]) -> None:
        """Set the state without writing it."""
        for node, target in {**defaults, self._controller: Verdict.PUNT}.items():
            self._fabric.configs[node].routes = {ANYWHERE: target}
        self.placed = placed
        self._fill_configs()

    async def move_to(self, wanted: Placed) -> bool:
        """Return whether every write succeeded. The caller holds the fabric's lock."""
        stale = {p: dict(rules) for p, rules in self.placed.items() if wanted.get(p) != rules}
        fresh = {p: rules for p, rules in wanted.items() if self.placed.get(p) != rules}

        def remove(pattern: Pattern, node: str) -> None:
            del self.placed[pattern][node]
            if not self.placed[pattern]:
                del self.placed[pattern]

        def add(pattern: Pattern, node: str) -> None:
            self.placed.setdefault(pattern, {})[node] = fresh[pattern][node]

        return (
            await self._commit()
            and await self._in_steps(stale, remove, -1)
            and await self._in_steps(fresh, add, 1)
        )

    async def change_defaults(self, tree: Mapping[str, Shares]) -> bool:
        """Rules lean on the default paths, so all go first if those change."""
        configs = self._fabric.configs
        wanted = {node: {ANYWHERE: self._groups[min(links)]} for node, links in tree.items()}
        changed = [
            n for n in configs if n != self._controller and configs[n].routes != wanted.get(n, {})
        ]
        if changed and not await self.move_to({}):
            return False
        depth = depths(self._fabric.site.network, tree)
        for node in sorted(changed, key=lambda each: depth.get(each, 0)):
            configs[node].routes = {**wanted.get(node, {})}
            if (await self._fabric.commit([node])).problems:
                return False
        return True

    async def _in_steps(
        self, rules: Placed, change: Callable[[Pattern, str], None], sign: int
    ) -> bool:
        steps: dict[int, list[tuple[Pattern, str]]] = {}
        for pattern, own in rules.items():
            for node in own:
                steps.setdefault(sign * len(own.keys() & self._way(node, own)), []).append(
                    (pattern, node)
                )
        for _, step in sorted(steps.items()):
            for pattern, node in step:
                change(pattern, node)
            if not await self._commit():
                return False
        return True

    def _way(self, start: str, rules: Mapping[str, Target]) -> list[str]:
        configs, way = self._fabric.configs, [start]
        while len(way) <= len(configs):
            target = rules.get(way[-1]) or configs[way[-1]].routes.get(ANYWHERE)
            if (onward := self._far_ends.get((way[-1], target))) is None:
                break
            way.append(onward)
        return way

    async def _commit(self) -> bool:
        self._fill_configs()
        return not (await self._fabric.commit(tables=[schema.RULES_TABLE])).problems

    def _fill_configs(self) -> None:
        for config in self._fabric.configs.values():
            config.rules = []
        for pattern, own in self.placed.items():
            for node, target in own.items():
                self._fabric.configs[node].rules.append(Rule(pattern.match, target))
