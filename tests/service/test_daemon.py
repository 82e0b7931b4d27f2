"""`splitway controller` on real switches, with numbered packets flowing."""

import contextlib
import signal
from http.client import HTTPConnection

import pytest

from benchmarks.testbed import running_testbed, wait_until
from splitway.model.choices import SwitchKind
from tests.live.switch_kinds import on_each_switch, quick_on_bmv2_only

# Where no fault is meant, a switch that a busy machine has paused should not count as one.
BINS = {
    "splitter": {"kind": "bins", "bins": 64},
    "probes": {"misses": 100, "lease": 30, "loss": 1},
    "protection": {"interval": 0.05, "misses": 1000},
}


def fetch(controller, path):
    with contextlib.closing(HTTPConnection(controller.address)) as connection:
        connection.request("GET", path)
        return connection.getresponse().read()


def wait_for_path_through_b(controller):
    """On a busy machine, b may have started late or seemed dead for a moment."""
    wait_until(lambda: b'"next": "b"' in fetch(controller, "/trace?src=a&dst=d"), "the usual path")


@quick_on_bmv2_only
def test_a_kill_a_takeover_and_reloads_lose_no_packet(switch_kind, tmp_path):
    with running_testbed(switch_kind, tmp_path, policy=BINS | {"pinning": "on"}) as bed:
        first = bed.controller()
        assert first.wait_for("in charge")["written"] > 64
        bed.start_traffic()
        first.kill()
        second = bed.controller()
        assert second.wait_for("in charge")["written"] == 0
        third = bed.controller()
        third.wait_for("standing by")
        second.kill()
        assert third.wait_for("in charge")["written"] == 0

        bed.write_scenario(policy={"splitter": "nonsense"})
        third.process.send_signal(signal.SIGHUP)
        assert "policy.splitter" in third.wait_for("the running scenario stays")["message"]
        bed.write_scenario(policy=BINS | {"routing": {"method": "ecmp"}})
        third.process.send_signal(signal.SIGHUP)
        assert 0 < third.wait_for("in charge", 2)["written"] < 64

        bed.controller(f"--election-id={2**100}").wait_for("in charge")
        third.wait_for("standing by", 2)
        assert bed.wait_for_recovery() == 0


@pytest.mark.slow
@on_each_switch
def test_a_replan_loses_no_packet_and_shows_in_status_and_metrics(switch_kind, splitway):
    policy = BINS | {"routing": {"kind": "adaptive", "interval": 0.5}}
    with running_testbed(switch_kind, splitway.folder, policy=policy) as bed:
        controller = bed.controller()
        controller.wait_for("in charge")
        bed.start_traffic()
        controller.wait_for("a new plan")
        assert bed.wait_for_recovery() == 0

        status = splitway.json("status", "--controller", controller.address)
        shares = [(hop["next"], hop["wanted"], hop["measured"]) for hop in status["splits"]]
        assert shares == [(node, 0.5, pytest.approx(0.5, abs=0.25)) for node in "bc"]
        assert status["links"][0]["utilisation"] > status["links"][1]["utilisation"]
        table = splitway("status", "--controller", controller.address, "--interval=.1").stdout
        assert "Wanted" in table
        steps = splitway.json("trace", "a", "d", "--controller", controller.address)["steps"]
        assert (steps[0]["split"][:3], steps[-1]["next"]) == ("bin", "h3")
        assert b'splitway_link_up{dst="b",port="2",src="a"} 1.0' in fetch(controller, "/metrics")


@quick_on_bmv2_only
def test_traffic_recovers_from_a_dead_link_a_hang_and_restarts(switch_kind, tmp_path):
    """Without protection, so that each fault loses packets until the controller has mended it."""
    probes = {"misses": 10, "loss": 1}
    policy = {"routing": {"method": "ecmp"}, "probes": probes, "protection": "off"}
    with running_testbed(switch_kind, tmp_path, policy=policy) as bed:
        controller = bed.controller()
        controller.wait_for("in charge")
        bed.start_traffic()
        wait_for_path_through_b(controller)
        bed.expects_loss = True
        bed.network.cut = {0, 1}
        controller.wait_for("link from a port 2 to b: it is dead")
        lost = bed.wait_for_recovery()
        assert lost > 0
        bed.expects_loss = False
        controller.kill()
        controller = bed.controller()
        controller.wait_for("in charge")
        bed.network.cut = set()
        controller.wait_for("link from a port 2 to b: in order again")
        assert bed.wait_for_recovery() == lost

        wait_for_path_through_b(controller)
        bed.expects_loss = True
        hung = bed.network.switches["b"].process
        hung.signal(signal.SIGSTOP)
        controller.wait_for("switch b: ")
        assert bed.wait_for_recovery() > lost
        hung.signal(signal.SIGCONT)
        controller.wait_for("switch b: in order again")

        # Several times, since BMv2 crashes only if a write happens to meet the pipeline's load.
        for count in range(1, 4):
            ingress = bed.network.switches["a"].process
            ingress.stop()
            ingress.start()
            controller.wait_for("switch a: in order again", count)
        bed.wait_for_recovery()
        assert all(
            "level" in record and record["level"] != "error" for record in controller.records
        )


def test_signals_that_come_while_it_starts_are_served_when_it_is_ready(tmp_path):
    """A plug-in sends them as it is loaded, before the file is even read."""
    plugin = tmp_path / "impatient.py"
    plugin.write_text(
        "import os, signal, splitway\n"
        "os.kill(os.getpid(), signal.SIGUSR1)\n"
        "os.kill(os.getpid(), signal.SIGHUP)\n"
        "@splitway.register_planner\n"
        "def unused(network, demands): ...\n"
    )
    with running_testbed(SwitchKind.EMBEDDED, tmp_path, policy=BINS) as bed:
        controller = bed.controller(f"--plugin={plugin}")
        controller.wait_for("in charge", 2)
        said = [record["message"].partition(",")[0] for record in controller.records]
        assert said.index("in charge") < said.index("the scenario has been reloaded")
        controller.wait_for("pins: the switches are told to forget them")
