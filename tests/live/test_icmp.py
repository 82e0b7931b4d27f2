"""Linux's own tools against the pipeline's ICMP."""

import json
import re
import shutil

import pytest

from tests.live.commands import PATIENT, execs, iperf_server, until
from tests.support import ROOT

DIAMOND = (ROOT / "topo/diamond.yaml").read_text()


def test_ping_traceroute_and_tracepath_see_routers(isolated, switch_kind):
    for tool in ("traceroute", "tracepath"):
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")
    scenario = isolated.write("s.yaml", f"{DIAMOND}mtu: 1500\npolicy: {json.dumps(PATIENT)}")
    commands = execs(
        *(f"h1 ping -c 1 -w 60 {target}" for target in ("10.0.1.254", "s1", "s4", "10.0.4.254")),
        "a traceroute -e -n -q 1 -N 1 -w 60 d > traceroute",
        "a for port in $(seq 40001 40016); do traceroute -n -q1 -f2 -m2 -w60 --sport=$port -U h4"
        " ; done > paths",
        "h1 tracepath -n h4 > tracepath",
        "h1 ping -c 1 -w 60 10.9.9.9 > unreachable; true",
        *iperf_server("h3"),
        "h2 timeout 99 iperf3 -c h3 -n 500K && ip route get 10.0.3.1 > route",
    )
    isolated("lab", scenario, "--switch", switch_kind, *commands)
    text = {path.name: path.read_text() for path in isolated.folder.iterdir() if path.is_file()}
    hops = [set(re.findall(r"(?:\d+\.){3}\d+", row)) for row in text["traceroute"].splitlines()[1:]]
    both = {"172.31.0.2", "172.31.0.3"}
    assert set(re.findall(r"172\S+", text["paths"])) == both
    assert hops == [{"172.31.0.1"}, hops[1], {"172.31.0.4"}, {"10.0.4.1"}]
    assert hops[1] and hops[1] <= both
    labels = [re.findall(r"<MPLS:L=(\d+)", row) for row in text["traceroute"].splitlines()[1:]]
    assert [len(set(each)) for each in labels] == [0, 1, 1, 0]
    assert re.search(r"pmtu 1496 hops 4", text["tracepath"])
    assert "From 172.31.0.1 icmp_seq=1 Destination Net Unreachable" in text["unreachable"]
    assert "mtu 1496" in text["route"]


@pytest.mark.slow
def test_core_switches_answer_before_and_after_a_cut(isolated, switch_kind):
    if not shutil.which("traceroute"):
        pytest.skip("traceroute is not installed")
    # The short way from a to d is by b and c.
    links = [list(pair) for pair in ("ab", "bc", "cd", "ae", "ef", "fg", "gd")]
    policy = {"routing": {"method": "ecmp"}, "probes": {"misses": 10}, "protection": "off"}
    network = {"capacity": 10, "links": links}
    scenario = {"network": network, "edges": ["a", "d"], "mtu": 1500, "policy": policy}
    pings = [until("a", f"ping -c 1 -W 1 172.31.0.{number}") for number in range(1, 8)]

    def traced(name, second_hop, labelled):
        """Wait for a run that is on the path from its start, and in which no probe is late."""
        run = f"traceroute -e -n -q1 -N1 -w1 -m6 h4 > {name}"
        is_whole = f"grep -c MPLS {name} | grep -x {labelled}"
        return until("a", f"{run}; grep {second_hop} {name} && {is_whole}")

    commands = execs(
        *pings,
        traced("before", "172.31.0.2", 3),
        "link b c down",
        traced("after", "172.31.0.5", 4),
        *pings,
        "a ping -c 1 -w 60 -M do -s 1472 h4 > too_big; true",
    )
    isolated(
        "lab", isolated.write("s.yaml", json.dumps(scenario)), "--switch", switch_kind, *commands
    )
    for name, numbers in ("before", "234"), ("after", "5674"):
        text = (isolated.folder / name).read_text()
        assert "".join(re.findall(r"172.31.0.(\d) <MPLS", text)) == numbers
    assert "Frag needed and DF set (mtu = 1496)" in (isolated.folder / "too_big").read_text()


def test_links_from_the_embedded_switch_have_their_delay(isolated):
    scenario = {"network": {"links": [["a", "b", 10, "100 ms"]]}, "policy": PATIENT}
    command = isolated.write("s.yaml", json.dumps(scenario)), "--switch=embedded"
    output = isolated("lab", *command, *execs("a ping -c 1 -w 60 b")).stdout
    assert float(re.search(r"time=([\d.]+) ms", output)[1]) >= 200


@pytest.mark.slow
def test_a_jumbo_packet_for_an_ordinary_host_gets_fragmentation_needed(isolated):
    network = {"capacity": 10, "links": [["a", "b"]]}
    scenario = {"network": network, "mtu": 9000, "host_mtu": 1500, "policy": PATIENT}
    commands = execs(
        "h1 ip link set eth0 mtu 9000",
        "s1 ip link set s1-eth1 mtu 9000",
        "h1 ping -c 1 -w 60 -M do -s 3972 h2 > ping || true",
    )
    isolated("lab", isolated.write("s.yaml", json.dumps(scenario)), "--switch=embedded", *commands)
    assert "Frag needed and DF set (mtu = 1500)" in (isolated.folder / "ping").read_text()
