"""Random networks, policies and packets on which the model is compared with the pipeline."""

import itertools
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Interface, IPv4Network

import networkx as nx

from splitway.controller.forwarding.traffic import Packet
from splitway.model.forwarding import FiveTuple
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.traffic.frames import TCP, UDP
from tests.support import network_of, site_of

GRE = 47
NODES = "abcdef"
# The ends of the rules' ranges, and their neighbours.
PORTS = [79, 80, 81, 999, 1000, 30000, 30001]
SPECIAL_ADDRESSES = [
    "0.0.0.1",
    "127.0.0.1",
    "169.254.0.1",
    "224.0.0.251",
    "240.0.0.1",
    "255.255.255.255",
    "10.99.0.1",
]
SPLITTERS = {
    "bins": {"bins": 8},
    "modulo": {"bins": 7, "hash": "modulo"},
    "direct": "direct",
    "single": "single",
    "masks on dst": {"kind": "masks", "field": "dst"},
    "masks on src": {"kind": "masks", "field": "src"},
    "flowlet": {"kind": "flowlet", "bins": 8},
    "round robin": "round_robin",
}
ROTATING = {"flowlet", "round robin"}
"""No config tells whose turn is next, so these are compared only with the aggregates."""
KINDS = [
    *(("labels", splitter) for splitter in SPLITTERS),
    *(("hop by hop", splitter) for splitter in ("bins", "direct", "masks on dst")),
    ("rules", "bins"),
    ("rules", "masks on src"),
    ("placement", "bins"),
    ("reactive", "bins"),
]


def random_site(generator):
    """A ring with chords, some of them parallel links. One node has no host, and one has two."""
    nodes = NODES[: generator.randint(4, len(NODES))]
    cables = list(itertools.pairwise(nodes + nodes[0]))
    cables += [generator.sample(nodes, 2) for _ in range(generator.randint(1, 3))]
    network = network_of(*((a, b, generator.choice([10, 30])) for a, b in cables))
    edges = nodes[:-1]
    demands = {pair: generator.uniform(1, 5) for pair in itertools.permutations(edges, 2)}
    site = site_of(network, demands, edges)
    hosts = (*site.wiring.hosts, _host_inside(*site.wiring.hosts[:2]))
    return replace(site, wiring=replace(site.wiring, hosts=hosts))


def _host_inside(neighbour, other):
    """A second host at the `other`'s node. It has a quarter of the `neighbour`'s prefix too."""
    subnet = IPv4Network("10.0.100.0/24")
    *_, quarter = neighbour.address.network.subnets(2)
    return replace(
        other,
        name="second",
        port=100,
        address=IPv4Interface((subnet[1], subnet.prefixlen)),
        gateway=subnet[254],
        prefixes=(subnet, quarter),
    )


def with_placed_flows(generator, site):
    """Patterns of several lengths, some inside others, each from one node to any egress or none."""
    edges = list(site.wiring.hosts_at)
    flows = []
    for host in site.wiring.hosts:
        for length in 24, 25:
            pattern = Pattern(int(host.address.network.network_address), length)
            ingress = generator.choice(edges)
            egress = generator.choice([host.node, host.node, ingress, None])
            flows.append(PolicyFlow("", pattern, ingress, {egress: 1}, 1))
    return replace(site, flows=tuple(flows))


def random_policy(generator, site, routing, splitter):
    policy = {"splitter": SPLITTERS[splitter], "protection": "on"}
    match routing:
        case "labels":
            policy["routing"] = {"method": generator.choice(["optimal", "ecmp"])}
        case "hop by hop":
            policy["routing"] = {"method": "fixed", "sdn": "a,c"}
        case "rules":
            policy["rules"] = _random_rules(generator, site)
            policy["miss"] = "controller"
        case "placement":
            policy["routing"] = {"kind": "placement", "flows": "-", "controller": "b", "memory": 4}
        case "reactive":
            policy["routing"] = "reactive"
    return policy


def _random_rules(generator, site):
    """They overlap, so their order matters."""
    graph = nx.Graph([(link.src, link.dst) for link in site.network.links])
    ends = generator.sample(list(site.wiring.hosts_at), 2)
    first, second = generator.sample(list(nx.all_simple_paths(graph, *ends)), 2)
    rules = [
        {"dscp": 46, "path": first},
        {"dst_port": "1000-30000", "planes": [{"path": first}, {"path": second, "share": 2}]},
        {"protocol": "udp", "src_port": 80, "action": "drop"},
        {"src_port": "0-79", "action": "controller"},
        {"src": "10.0.1.128/25", "dst": "10.0.3.0/24", "action": "drop"},
        {"protocol": GRE, "dscp": 10, "action": "controller"},
    ]
    generator.shuffle(rules)
    return rules


def random_dead_links(generator, site):
    """One or two cables, each dead in one direction or in both."""
    dead = set()
    for link in generator.sample(range(len(site.network.links)), generator.randint(1, 2)):
        dead |= generator.choice([{link}, {link, site.opposite[link]}])
    return frozenset(dead)


def random_packet(generator, site, configs):
    """A host, and a packet from it: mostly to some host, but also to any special address."""
    sender = generator.choice(site.wiring.hosts)
    receiver = generator.choice(site.wiring.hosts)
    src = sender.address.network[generator.randrange(1, 190)]
    prefix = generator.choice(receiver.prefixes)
    dst = prefix[generator.randrange(prefix.num_addresses)]
    special = IPv4Address(generator.choice(SPECIAL_ADDRESSES))
    if generator.random() < 0.25:
        switch = generator.choice(list(configs.values()))
        broadcast = receiver.address.network.broadcast_address
        dst = generator.choice([special, special, broadcast, receiver.gateway, switch.icmp.address])
    elif generator.random() < 0.05:
        src = special
    protocol = generator.choice([TCP, TCP, UDP, UDP, GRE])
    ports = (0, 0)
    if protocol != GRE:
        ports = (generator.choice([*PORTS, generator.randrange(2**16)]) for _ in range(2))
    flow = FiveTuple(int(src), int(dst), protocol, *ports)
    return sender, Packet(sender.node, flow, generator.choice([0, 0, 10, 46]), sender.port)
