"""The steps of operation.md beside OSPF routers, in a network that the lab has no part in."""

import contextlib
import json
import shlex
import sys

import pytest

from benchmarks.testbed import wait_until
from splitway.formats.scenarios.reading import load_scenario
from splitway.lab.switches import switch_program
from splitway.model.choices import SwitchKind
from splitway.model.wiring import cables, mac_text, switch_names
from tests.live.blank_machine import BlankMachine
from tests.live.test_hybrid import SCENARIO
from tests.pages import blocks
from tests.support import ROOT

# Empty folders wherever FRR writes.
NO_FRR = """
for folder in /var/lib /etc/frr; do mount -n -t tmpfs none $folder; done
if [ -d /var/tmp ]; then mount -n -t tmpfs none /var/tmp; fi
install -d -o frr -g frr /var/lib/frr /run/frr
"""
ROUTER = """
export PATH=$PATH:/usr/lib/frr
ip netns exec {name} sysctl -qw net.ipv4.ip_forward=1
install -d -o frr -g frr /run/frr/{name}
for daemon in mgmtd zebra ospfd; do
  if command -v $daemon; then ip netns exec {name} $daemon -d -N {name}; fi
done
vtysh -N {name} -f frr/{name}.conf
"""
QUICK_TIMERS = (
    " ip ospf hello-interval 1\n ip ospf dead-interval 4\n ip ospf retransmit-interval 1\n"
)
POINT_TO_POINT = " ip ospf network point-to-point\n"


def plug(machine, *ends):
    """Join two interfaces, each in a named namespace or, with None, in the machine's own."""
    (_, near), (_, far) = ends
    machine.run(f"ip link add {near} type veth peer name {far}")
    for namespace, interface in ends:
        machine.run(f"ethtool --offload {interface} tx off")
        if namespace:
            machine.run(f"ip link set {interface} netns {namespace} up")
        else:
            machine.run(f"ip link set {interface} arp off up")


def build_all_but_the_daemon(machine, site):
    names = switch_names(site.network)
    routers = [name for name in names.values() if name != "s1"]

    def port(node, number):
        name = names[node]
        return name if name in routers else None, f"{name}-eth{number}"

    for name in (*routers, *(host.name for host in site.wiring.hosts)):
        machine.run(f"ip netns add {name}; ip -n {name} link set lo up")
    for link, out, into in cables(site.network, site.wiring):
        plug(machine, port(link.src, out), port(link.dst, into))
    for host in site.wiring.hosts:
        plug(machine, (host.name, "eth0"), port(host.node, host.port))
        machine.run(f"ip -n {host.name} link set eth0 address {mac_text(host.mac)}")
        machine.run(f"ip -n {host.name} address add {host.address} dev eth0")
        machine.run(f"ip -n {host.name} route add default via {host.gateway}")
    for name in routers:
        machine.run(ROUTER.format(name=name))


@pytest.mark.usefixtures("frr")
@pytest.mark.slow
def test_the_manuals_steps_work_on_broadcast_and_point_to_point_links(isolated):
    isolated("export", isolated.write("s.yaml", json.dumps(SCENARIO)), "--frr", "frr")
    for path in (isolated.folder / "frr").iterdir():
        text = path.read_text().replace(" ip ospf cost", QUICK_TIMERS + " ip ospf cost")
        # The cables from a to b and from b to d become broadcast networks.
        for last_byte in (1, 2, 5, 6):
            address = f" ip address 172.16.0.{last_byte}/30\n"
            text = text.replace(address + POINT_TO_POINT, address)
        path.write_text(text)
    (steps,) = (text for text in blocks(ROOT / "docs/operation.md", "sh") if "vtysh" in text)
    splitway = f"{sys.executable} -m splitway"
    switch = shlex.join(switch_program(SwitchKind.EMBEDDED))
    ports = " ".join(f"-i {port}@s1-eth{port}" for port in (1, 2, 3, 258, 259))

    with contextlib.ExitStack() as cleanup:
        machine = BlankMachine(isolated.folder, cleanup)
        machine.run(NO_FRR)

        def await_problems(*subjects):
            def has_them():
                exit_code, text = machine.attempt(f"{splitway} status --json --interval=0.1")
                return not exit_code and sorted(json.loads(text)["problems"]) == list(subjects)

            wait_until(has_them, f"the problems to be {subjects}")

        def await_replies(*numbers):
            for number in numbers:
                ping = f"ip netns exec h1 ping -c 1 -W 1 10.0.{number}.1"
                wait_until(lambda ping=ping: not machine.attempt(ping)[0], f"h{number}")

        build_all_but_the_daemon(machine, load_scenario(isolated.folder / "s.yaml").site)
        machine.run(steps)
        grpc = "--grpc-server-addr 127.0.0.1:50051 --cpu-port 510"
        machine.run(f"{switch} --no-p4 {ports} -- {grpc} > switch.log 2>&1 &")
        machine.run(f"{splitway} controller s.yaml --legacy frr > controller.log 2>&1 &")
        await_replies(2, 3, 4)
        networks = machine.run("vtysh -N s1 -c 'show ip ospf database network'")
        assert networks.count("Link State ID") == 2
        await_problems()

        machine.run("ip -n s2 link set s2-eth3 down")
        await_problems("link from b port 3 to d", "link from d port 2 to b")
        await_replies(3)
        machine.run("ip -n s1 link delete s1-eth1")
        await_problems("host h1", "link from b port 3 to d", "link from d port 2 to b")
