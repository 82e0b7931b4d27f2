"""Random faults against one policy, with every write checked for loops."""

import itertools
import random
from dataclasses import replace

import networkx as nx

from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.p4runtime.transport import SwitchUnavailableError
from splitway.pipeline.entries import table_entries
from tests.controller.rig import rigged
from tests.support import network_of, site_of

# The controller takes the links for so slow that the long flows overload them, and releases pins.
MESH = site_of(
    network_of("ab", "bc", "cd", "de", "ef", ("f", "a", 30), ("b", "e", 20), "cf", "ad"),
    {("a", "d"): 9, ("c", "a"): 7, ("e", "c"): 8, ("d", "e"): 5},
    edges="acde",
).scaled(0.004)
PLACED_FLOWS = tuple(
    PolicyFlow("", Pattern(int(prefix.network_address), 24), src, {host.node: rate}, rate)
    for host in MESH.wiring.hosts
    for prefix in host.prefixes
    for rate, src in enumerate("acde", start=1)
    if src != host.node
)
ROUTINGS = {
    "optimal": {"method": "optimal"},
    "hybrid": {"method": "fixed", "sdn": "a,c,f"},
    "adaptive": {"kind": "adaptive", "interval": 0.5, "floor": 0},
    "congestion": {"kind": "congestion", "interval": 0.5},
    "reactive": {"kind": "reactive"},
    "placement": {"kind": "placement", "flows": "-", "controller": "d", "memory": 2, "interval": 1},
}
SPLITTINGS = [
    *((kind, None) for kind in ("auto", "bins", "direct", "single", "masks")),
    *((kind, None) for kind in ("round_robin", "fast_switching", "flowlet")),
    *itertools.product(("auto", "bins"), ("thr", "balanced")),
    ("masks", "masks"),
]
PLANES = {"dst_port": "0-30000", "planes": [{"path": list("abc")}, {"path": list("afc")}]}
LONG_FLOWS = range(3)
FAULTS = ("cable", "cable", "way", "restart", "hang", "kill", "refuse", "loss")


def draw_policy(generator, routing, splitter, balancer):
    policy = {
        "routing": ROUTINGS[routing],
        "splitter": {"kind": splitter, "bins": generator.choice([None, 4, 8]), "rules": 4},
        "balancer": balancer and {"kind": balancer, "interval": 0.25},
        "pinning": generator.choice([None, 0, 1, 60]),
        "probes": {"hold": 0.2, "longest_hold": 0.4},
        "protection": generator.choice(["off", {"hold": 0.1}, {"hold": 0.1}]),
    }
    if routing in ("optimal", "adaptive", "congestion"):
        policy["rules"] = generator.choice([[], [PLANES]])
        policy["labels"] = 4 + 2 * len(policy["rules"]) + generator.choice([0, 0, 1, 8, 11, 60])
    return policy


def draw_sizes(generator, site, policy):
    """Tables that the first state fills, or nearly."""
    small = {"bins": 32}
    with rigged(site, sizes=small, **policy) as rig:
        entries = [table_entries(config) for config in rig.fabric.configs.values()]
    used = {name: max(len(each[name]) for each in entries) for name in ("bins", "masks", "paths")}
    sizes = {name: max(count + generator.choice([0, 2, 8]), 1) for name, count in used.items()}
    return sizes | {"labels": generator.choice([6, 8, 14, 64, 64])}


def run_chaos(routing, splitter, balancer, seed, rounds):
    """Return how often the controller was killed in the middle of an update."""
    generator = random.Random(f"{routing} {splitter} {balancer} {seed}")
    site = replace(MESH, flows=PLACED_FLOWS) if routing == "placement" else MESH
    policy = draw_policy(generator, routing, splitter, balancer)
    sizes = draw_sizes(generator, site, policy)
    with rigged(site, supervised=True, sizes=sizes, **policy) as rig:
        for wire in rig.network.links:
            wire.set_rate(100)
        chaos = Chaos(rig, generator, hub="d" if routing == "placement" else None)
        for _ in range(rounds):
            chaos.inject()
            chaos.run(generator.random())
            chaos.inject()
            chaos.run(1, writes_to_live=generator.randrange(1, 40))
            chaos.end_loss()
            chaos.run(2.2)
            chaos.assert_connected_pairs_are_served()
            chaos.heal()
            chaos.run(1.8)
            chaos.assert_connected_pairs_are_served()
        return chaos.kills


async def unreachable(_on_packet):
    raise SwitchUnavailableError("this controller is dead")


class Chaos:
    """Injects faults into a rig, and sends packets after every write.

    With a `hub`, a pair counts as connected only if it can also reach that node.
    """

    def __init__(self, rig, generator, hub):
        self.rig = rig
        self.random = generator
        self.hub = hub
        self.flows = itertools.count(10)
        self.pairs = list(itertools.permutations(rig.hosts, 2))
        self.writes_to_live = None
        self.kills = 0
        rig.after_every_write(self.after_write)

    def after_write(self):
        """`walk` raises on a loop."""
        for pair in self.pairs:
            flows = self.random.choice(LONG_FLOWS), next(self.flows) % 97
            self.rig.walk(*pair, self.random.choice(flows))
        if self.writes_to_live is not None:
            self.writes_to_live -= 1
            if self.writes_to_live == 0:
                for switch in self.rig.network.switches.values():
                    switch.clients = []
                for transport in self.rig.transports.values():
                    transport.connect = unreachable
                self.kills += 1

    def inject(self):
        rig = self.rig
        switch = self.random.choice(list(rig.network.switches.values()))
        cable = 2 * self.random.randrange(len(rig.network.links) // 2)
        match self.random.choice(FAULTS):
            case "cable":
                rig.cut(cable, cable + 1)
            case "way":
                rig.cut(cable + self.random.getrandbits(1))
            case "restart":
                switch.restart()
            case "hang":
                switch.is_reachable = False
            case "kill":
                rig.start_controller()
            case "refuse":
                self.refuse_for_a_while(self.random.choice(list(rig.transports.values())))
                rig.cut(cable, cable + 1)
            case "loss":
                rig.network.links[cable].set_faults(loss=0.5)

    def refuse_for_a_while(self, transport):
        async def half(updates, write=transport.write, until=self.rig.clock.now + 0.8):
            done = len(updates) // 2 if self.rig.clock.now < until else len(updates)
            return await write(updates[:done]) + ["UNKNOWN: full"] * (len(updates) - done)

        transport.write = half

    def run(self, seconds, writes_to_live=None):
        """The long flows never pause. A controller that is killed is replaced at once."""
        rig = self.rig
        end = rig.clock.now + seconds
        self.writes_to_live = writes_to_live
        while rig.clock.now < end:
            rig.undelivered([(*pair, flow) for pair in self.pairs for flow in LONG_FLOWS], 0.2)
            if self.writes_to_live is not None and self.writes_to_live <= 0:
                self.writes_to_live = None
                rig.start_controller()
        self.writes_to_live = None

    def end_loss(self):
        for wire in self.rig.network.links:
            wire.set_faults(loss=0)

    def heal(self):
        for wire in self.rig.network.links:
            wire.set_faults(is_cut=wire.is_cut and self.random.random() < 0.5)
        for switch in self.rig.network.switches.values():
            switch.is_reachable = True

    def assert_connected_pairs_are_served(self):
        network = self.rig.network
        graph = nx.DiGraph()
        graph.add_nodes_from(
            node for node, switch in network.switches.items() if switch.is_reachable
        )
        for link, wire in zip(self.rig.site.network.links, network.links, strict=True):
            if not wire.is_cut and link.src in graph and link.dst in graph:
                graph.add_edge(link.src, link.dst)

        def is_connected(src, dst):
            ends = {dst, self.hub or dst}
            return {src, *ends} <= set(graph) and all(nx.has_path(graph, src, end) for end in ends)

        numbers = (*LONG_FLOWS, next(self.flows))
        flows = [(*pair, n) for pair in self.pairs if is_connected(*pair) for n in numbers]
        assert not self.rig.undelivered(flows, 0.5), self.rig.problems
