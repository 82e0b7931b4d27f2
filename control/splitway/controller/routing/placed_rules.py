"""Puts placements on the switches, within their memory and without a loop at any moment."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Set
from typing import NamedTuple

from splitway.algorithms.labels.paths import depths
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.wired_state import add_port_group
from splitway.controller.forwarding.model import ForwardingModel
from splitway.controller.forwarding.switch import Place
from splitway.controller.forwarding.traffic import Traffic
from splitway.model.forwarding import ANYWHERE, Rule, SwitchConfig, Target, Verdict
from splitway.model.plan import Shares
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.precedence import Precedence

Placed = dict[Pattern, dict[str, Target]]
"""Each pattern's target at the switches that have a rule for it."""


class PatternPath(NamedTuple):
    """The links that a pattern's packets cross, and the switch at which they end."""

    links: list[int]
    end: str


class _PatternTraffic(Traffic):
    """A pattern's packets, which meet its own rules, and elsewhere the default route."""

    def __init__(self, rules: Mapping[str, Target]) -> None:
        self._rules = rules

    def rule(self, node: str, _config: SwitchConfig, /) -> Target | None:
        return self._rules.get(node)

    def route(self, _node: str, config: SwitchConfig, /) -> Target | None:
        return config.route_target(ANYWHERE)


class PlacedRules:
    """Writes a placement's rules and default routes, and says where they send a pattern.

    `placed` and the default routes are what the switches are meant to hold at present.
    Old rules go upstream first, and new ones come downstream first. So a packet that meets a rule
    always finds the rest of that rule's path, and one that meets none reaches the controller.
    A shield sends a pattern to the default route, past the rule of one with a lower priority.
    Shields come before the rules that need them, and go after.
    """

    def __init__(self, fabric: Fabric, controller: str, precedence: Precedence) -> None:
        self.placed: Placed = {}
        self._precedence = precedence
        self._shielded: set[tuple[str, Pattern]] = set()  # each has a shield, or else a rule
        self._fabric = fabric
        self._controller = controller
        self._model = ForwardingModel(fabric.site, fabric.configs)
        site = fabric.site
        for config in fabric.configs.values():
            config.routes = {}  # even a switch's own hosts take a rule
        self._groups = [
            add_port_group(fabric.configs[link.src], out)
            for link, (out, _) in zip(site.network.links, site.wiring.link_ports, strict=True)
        ]
        self._links: dict[tuple[str, Target | None], int] = {
            (link.src, self._groups[index]): index for index, link in enumerate(site.network.links)
        }

    def target_of(self, link: int) -> Target:
        """What a rule needs in order to send down a link."""
        return self._groups[link]

    def rule(self, pattern: Pattern, target: Target) -> Rule:
        """A pattern's entry."""
        return Rule(pattern.match, target, self._precedence.level(pattern))

    def ends_at(self, node: str, target: Target) -> bool:
        """Whether a rule drops its traffic or lets it leave."""
        return (node, target) not in self._links

    def path_of(self, flow: PolicyFlow) -> PatternPath:
        """Where the present rules take a flow."""
        rules = self.placed.get(flow.pattern, {})
        return self._paths(rules, [flow.ingress])[flow.ingress]

    def value_of(self, flow: PolicyFlow) -> float:
        """The value that a flow has where the present rules end it."""
        rules = self.placed.get(flow.pattern, {})
        end = self.path_of(flow).end
        if end not in rules:
            return 0.0
        return flow.values.get(None if rules[end] is Verdict.DROP else end, 0.0)

    def start_with(self, placed: Placed, defaults: Mapping[str, Target]) -> None:
        """Set the state without writing it."""
        for node, target in {**defaults, self._controller: Verdict.PUNT}.items():
            self._fabric.configs[node].routes = {ANYWHERE: target}
        self.placed = placed
        self._shielded = self._covered(placed)
        self._fill_configs()

    async def move_to(self, wanted: Placed) -> bool:
        """Change to other rules, and return whether every write succeeded.

        The caller holds the fabric's lock.
        """
        stale = {
            pattern: dict(rules)
            for pattern, rules in self.placed.items()
            if wanted.get(pattern) != rules
        }
        fresh = {
            pattern: rules for pattern, rules in wanted.items() if self.placed.get(pattern) != rules
        }

        def remove(pattern: Pattern, node: str) -> None:
            del self.placed[pattern][node]
            if not self.placed[pattern]:
                del self.placed[pattern]

        def add(pattern: Pattern, node: str) -> None:
            self.placed.setdefault(pattern, {})[node] = fresh[pattern][node]

        down = set(self._fabric.down)
        return (
            await self._commit(down)
            and await self._in_steps(stale, remove, down, upstream_first=True)
            and await self._shield(self.placed, down)
            and await self._shield(wanted, down)
            and await self._in_steps(fresh, add, down, upstream_first=False)
        )

    async def change_defaults(
        self, tree: Mapping[str, Shares], ingresses: Mapping[Pattern, Collection[str]]
    ) -> bool:
        """Move the default paths. The patterns that this or a fault affects lose their rules."""
        fabric = self._fabric
        links = fabric.site.network.links
        wanted = {node: {ANYWHERE: self._groups[min(out)]} for node, out in tree.items()}
        changed = {
            node for node, config in fabric.configs.items() if config.routes != wanted.get(node, {})
        }
        changed.discard(self._controller)
        excluded = fabric.excluded_links
        down = set(fabric.down)

        def is_affected(pattern: Pattern, rules: Mapping[str, Target]) -> bool:
            for node, target in rules.items():
                if isinstance(target, int) and target not in fabric.configs[node].groups:
                    return True  # its port is no longer in the scenario
            starts = (set(ingresses.get(pattern, ())) - down) | rules.keys()
            for crossed, end in self._paths(rules, starts).values():
                on_defaults = {end, *(links[link].src for link in crossed)} - rules.keys()
                if end in fabric.down or not excluded.isdisjoint(crossed) or on_defaults & changed:
                    return True
            return False

        staying = {
            pattern: dict(rules)
            for pattern, rules in self.placed.items()
            if not is_affected(pattern, rules)
        }
        # A switch that is down keeps its rules, which could send back what a default brings it.
        for node in changed:
            link = self._links.get((node, fabric.configs[node].route_target(ANYWHERE)))
            if link is not None and links[link].dst in fabric.down:
                fabric.configs[node].routes = {}
        if not await self.move_to(staying):
            return False
        depth = depths(fabric.site.network, tree)
        for node in sorted(changed, key=lambda node: (depth.get(node, 0), node)):
            fabric.configs[node].routes = {**wanted.get(node, {})}
            if not await fabric.commit_step(down):
                return False
        return True

    async def _shield(self, placed: Placed, down: Set[str]) -> bool:
        before = self._shielded
        self._shielded = self._covered(placed)
        return before == self._shielded or await self._commit(down)

    def _covered(self, placed: Placed) -> set[tuple[str, Pattern]]:
        """Each switch with a rule, and each pattern whose packets that rule must not take."""
        covered: set[tuple[str, Pattern]] = set()
        for pattern, rules in placed.items():
            for higher in self._precedence.covers.get(pattern, ()):
                covered.update((node, higher) for node in rules)
        return covered

    async def _in_steps(
        self,
        placed: Placed,
        change: Callable[[Pattern, str], None],
        down: Set[str],
        upstream_first: bool,
    ) -> bool:
        """Add or remove rules, in a commit for each number of a pattern's rules that lie ahead."""
        links = self._fabric.site.network.links
        steps: dict[int, list[tuple[Pattern, str]]] = defaultdict(list)
        for pattern, rules in placed.items():
            for node, path in self._paths(rules, rules).items():
                ahead = [link for link in path.links if links[link].dst in rules]
                steps[len(ahead)].append((pattern, node))
        for rules_ahead in sorted(steps, reverse=upstream_first):
            for pattern, node in steps[rules_ahead]:
                change(pattern, node)
            if not await self._commit(down):
                return False
        return True

    def _paths(self, rules: Mapping[str, Target], starts: Iterable[str]) -> dict[str, PatternPath]:
        """The path from each of some switches, for a pattern that has these rules."""
        walk = self._model.walk(_PatternTraffic(rules))
        paths = {}
        for start in starts:
            steps = walk.path(Place(start), most_links=len(self._fabric.configs))
            end = steps[-1].onward.node if steps else start
            paths[start] = PatternPath([step.link for step in steps], end)
        return paths

    async def _commit(self, down: Set[str]) -> bool:
        self._fill_configs()
        return await self._fabric.commit_step(down)

    def _fill_configs(self) -> None:
        for config in self._fabric.configs.values():
            config.rules = []
        for pattern, rules in self.placed.items():
            for node, target in rules.items():
                self._fabric.configs[node].rules.append(self.rule(pattern, target))
        for node, pattern in sorted(self._shielded):
            if node not in self.placed.get(pattern, ()):
                self._fabric.configs[node].rules.append(self.rule(pattern, Verdict.USE_ROUTES))
