"""Real FRR routers, each in a network namespace and a /run of its own, on the exported costs."""

import contextlib
import json
import subprocess
import time

import pytest

from splitway.algorithms.planning.routing import Router
from splitway.formats.scenarios.reading import load_scenario
from splitway.lab.prerequisites import frr_programs
from splitway.model.wiring import cables, switch_names

QUICK_HELLOS = " ip ospf dead-interval minimal hello-multiplier 5\n ip ospf retransmit-interval 1\n"
# Waits for its interfaces, then runs FRR until its input closes. Its end ends the daemons too.
ROUTER = """
configuration=$(cat "$1") && shift
for folder in /run /var/tmp /var/lib /etc/frr; do mount -n -t tmpfs none $folder; done
install -d -o frr /run/frr /var/lib/frr
echo "$configuration" > /run/frr/frr.conf && echo ready && read go
for name in $(ip -o link | cut -d: -f2 | cut -d@ -f1); do ip link set $name up; done
for daemon; do $daemon -d -P 0; done
VTYSH_HISTFILE=/run/history vtysh -f /run/frr/frr.conf && echo configured && read stop
"""


@contextlib.contextmanager
def router(configuration):
    namespaces = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child"]
    programs = frr_programs()
    daemons = [programs[name] for name in ("mgmtd", "zebra", "ospfd") if name in programs]
    command = [*namespaces, "sh", "-c", ROUTER, "router", configuration, *daemons]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as process:
        assert process.stdout.readline() == b"ready\n"
        yield process


def next_hops(process):
    command = ["nsenter", f"--target={process.pid}", "--net", "ip", "-json", "route"]
    routes = json.loads(subprocess.check_output(command))
    return {
        route["dst"]: {hop["dev"] for hop in route.get("nexthops", [route])}
        for route in routes
        if route.get("protocol") == "ospf" and route["dst"].startswith("10.")
    }


@pytest.mark.usefixtures("frr")
@pytest.mark.slow
def test_frr_chooses_the_next_hops_that_the_planner_predicted(isolated):
    isolated("plan", "sndlib/abilene", "--method=weights", "--iterations=500", "--output=p.json")
    isolated("export", "p.json", "--frr", "frr")
    scenario = load_scenario(isolated.folder / "p.json")
    network = scenario.site.network
    wiring = scenario.site.wiring
    names = switch_names(network)

    def predicted(weights):
        hops = {node: {} for node in names}
        for host in wiring.hosts:
            for node, shares in Router(network, weights).shares_toward(host.node).items():
                ports = {f"{names[node]}-eth{wiring.link_ports[link][0]}" for link in shares}
                hops[node][str(host.address.network)] = ports
        return hops

    def connect(*ends):
        near, far = (["name", name, "netns", routers[node].pid] for node, name in ends)
        isolated.run("ip", "link", "add", *near, "type", "veth", "peer", *far)

    expected = predicted(scenario.plan.weights)
    assert expected != predicted([1] * len(network.links))
    with contextlib.ExitStack() as running:
        routers = {}
        for node, name in names.items():
            file = isolated.folder / "frr" / f"{name}.conf"
            file.write_text(
                file.read_text().replace(" ip ospf cost", QUICK_HELLOS + " ip ospf cost")
            )
            routers[node] = running.enter_context(router(file))
            connect((node, f"{name}-eth1"), (node, "host"))
        for link, out, into in cables(network, wiring):
            connect(
                (link.src, f"{names[link.src]}-eth{out}"),
                (link.dst, f"{names[link.dst]}-eth{into}"),
            )
        for process in routers.values():
            process.stdin.write(b"go\n")
        assert all(b"configured\n" in process.stdout for process in routers.values())
        deadline = time.monotonic() + 90
        found = None
        while found != expected and time.monotonic() < deadline:
            time.sleep(0.5)
            found = {node: next_hops(process) for node, process in routers.items()}
    assert found == expected
