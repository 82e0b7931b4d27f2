"""Small scenarios drawn from a seed, as a user would write them."""

import itertools

import networkx as nx

DURATION = 3
ROUTINGS = [
    {"method": "ecmp"},
    {"method": "optimal"},
    {"method": "fixed", "sdn": "50%"},
    {"kind": "adaptive", "interval": 0.5},
    {"kind": "congestion", "interval": 0.5},
    {"kind": "reactive"},
]
SPLITTING = [
    {},
    {"splitter": "round_robin"},
    {"splitter": "flowlet"},
    {"splitter": "masks"},
    {"balancer": "balanced"},
    {"pinning": "on"},
]


def random_site(draw, capacities, parallel_links=True):
    """A connected network of up to six nodes, and demands of up to one link's worth each."""
    nodes = "abcdef"[: draw.randint(2, 6)]
    cables = [(draw.choice(nodes[:n]), nodes[n]) for n in range(1, len(nodes))]
    cables += draw.choices(list(itertools.combinations(nodes, 2)), k=draw.randint(0, 5))
    if not parallel_links:
        cables = list(dict.fromkeys(cables))
    links = [[*ends, draw.choice(capacities), draw.choice([0, 0.001, 0.01])] for ends in cables]
    return {"network": {"links": links}, "demands": random_demands(draw, nodes, min(capacities))}


def random_demands(draw, nodes, most):
    pairs = list(itertools.permutations(nodes, 2))
    chosen = draw.sample(pairs, draw.randint(1, min(len(pairs), 5)))
    return [[*pair, round(most * draw.uniform(0.1, 1), 3)] for pair in chosen]


def random_rule(draw, site):
    src, dst, _ = draw.choice(site["demands"])
    graph = nx.Graph(link[:2] for link in site["network"]["links"])
    path = draw.choice(sorted(nx.all_simple_paths(graph, src, dst)))
    match = draw.choice([{"dscp": 46}, {"dst_port": 443}, {"src_port": "1024-9000"}])
    return match | {"path": path, "fraction": draw.choice([0.2, 0.6])}


def random_policy(draw, site):
    routing = draw.choice(ROUTINGS)
    policy = {"routing": routing, "protection": draw.choice(["on", "off"])}
    if routing.get("kind") != "reactive":
        policy |= draw.choice(SPLITTING)
    if routing.get("method") == "optimal" or routing.get("kind") == "adaptive":
        actions = [
            {"dst_port": "1024-20000", "action": action} for action in ("drop", "controller")
        ]
        policy["rules"] = draw.sample([random_rule(draw, site), *actions], draw.randint(0, 2))
    return policy


def random_traffic(draw):
    shape = draw.choice([{}, {"flow_size": 30_000, "flow_rate": 5}, {"long_flows": 8}])
    return shape | {
        "kind": draw.choice(["udp", "tcp"]),
        "duration": DURATION,
        "warmup": draw.choice([0, 0.7]),
        "drain": draw.choice([0, 2]),
        "queue": draw.choice([2, 50, 5000]),
        "access_delay": draw.choice([0, 0.002]),
    }


def random_events(draw, site):
    """A fault of each kind, or a few of them. Most are undone later."""
    links = site["network"]["links"]
    nodes = sorted({node for link in links for node in link[:2]})

    def link():
        return {"link": draw.choice(links)[:2], "one_way": draw.random() < 0.3}

    faults = [
        (link(), "state", "down", "up"),
        (link(), "loss", draw.choice([0.05, 0.6]), 0),
        (link(), "mtu", 1000, 9000),
        (link(), "capacity", draw.choice([0.1, 0.5]), 5),
        ({"switch": draw.choice(nodes)}, "state", "down", "up"),
        ({}, "controller", "down", "up"),
        ({}, "demands", random_demands(draw, nodes, 4), site["demands"]),
    ]
    events = []
    for subject, key, fault, cure in draw.sample(faults, draw.choice([1, 3, len(faults)])):
        start = round(draw.uniform(0, DURATION), 2)
        events.append(subject | {"at": start, key: fault})
        if draw.random() < 0.7:
            events.append(subject | {"at": start + draw.choice([0.01, 0.3, 1]), key: cure})
    return sorted(events, key=lambda event: event["at"])
