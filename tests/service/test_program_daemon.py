"""`splitway controller` with a user's program, beside a switch process."""

import contextlib
import json
import signal
import urllib.error
import urllib.request

import pytest

from benchmarks.testbed import Controller
from splitway.lab.nanomsg_switch import NanomsgSwitch
from splitway.lab.switches import free_port
from tests.live.switch_kinds import PREFERRED, on_each_switch
from tests.support import ROOT

PLUGIN = """
import splitway

@splitway.register_controller
def counting(control):
    @control.on_switch
    def set_up(switch):
        table = switch.table("destinations")
        control.record("found", len(table.entries()))
        control.log(f"found {len(table.entries())}")
        table.insert(99, "drop")

@splitway.register_controller
def bouncing(control):
    @control.on_switch
    @control.on_packet_in
    def answer(switch, *_):
        switch.packet_out(bytes(60), {"port": switch.cpu_port})
"""


def write_entries(folder, count):
    lines = (f"table_add destinations forward {mac} => 1\n" for mac in range(count))
    (folder / "a.txt").write_text("".join(lines))


@contextlib.contextmanager
def one_switch(kind, folder):
    """Yield switch a, and what starts a controller. No switch b ever answers."""
    with contextlib.ExitStack() as cleanup:
        switch = cleanup.enter_context(NanomsgSwitch(kind, 255))
        switch.connect()
        scenario = {
            "network": {"links": [["a", "b"]]},
            "program": str(ROOT / "tests/controller/programs/bridge.json"),
            "cpu_port": 255,
            "switches": {
                "a": {"address": switch.process.address, "entries": "a.txt"},
                "b": {"address": f"127.0.0.1:{free_port()}"},
            },
        }
        (folder / "s.yaml").write_text(json.dumps(scenario))
        (folder / "mine.py").write_text(PLUGIN)

        def start(name):
            options = f"--plugin={folder / 'mine.py'}", f"--controller={name}"
            controller = Controller(folder / "s.yaml", *options)
            cleanup.callback(controller.kill)
            return controller

        yield switch.process, start


def page(controller, path):
    try:
        with urllib.request.urlopen(f"http://{controller.address}{path}") as answer:
            return answer.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            return f"{error.code} {error.read().decode()}"


@on_each_switch
def test_it_lives_through_restarts_and_reloads(switch_kind, tmp_path):
    write_entries(tmp_path, 2)
    with one_switch(switch_kind, tmp_path) as (switch, start):
        first = start("counting")
        first.wait_for("found 2")
        first.wait_for("in charge")  # only then has it inserted its own entry
        first.kill()

        second = start("counting")
        second.wait_for("found 3")
        second.wait_for("in charge")
        status = json.loads(page(second, "/status"))
        assert status["switches"][0]["tables"]["destinations"] == [3, 16]
        assert list(status["problems"]) == ["switch b"] and not status["links"][0]["up"]
        assert 'splitway_recorded{figure="found"} 3.0' in page(second, "/metrics")
        assert "bridge.json runs on" in page(second, "/map") and "<html" in page(second, "/")
        assert page(second, "/trace").startswith("400")

        switch.stop()
        switch.start()
        second.wait_for("found 2")

        (tmp_path / "a.txt").write_text("table_add nowhere drop 1 =>\n")
        second.process.send_signal(signal.SIGHUP)
        second.wait_for("the running scenario stays")
        write_entries(tmp_path, 17)  # one too many, which no reader can tell
        second.process.send_signal(signal.SIGHUP)
        second.wait_for("line 17: switch a refused this entry")
        status = json.loads(page(second, "/status"))
        assert status["switches"][0]["tables"]["destinations"] == [3, 16]
        write_entries(tmp_path, 5)
        second.process.send_signal(signal.SIGHUP)
        second.wait_for("found 5")
        second.process.terminate()
        assert second.process.wait() == 0


@pytest.mark.slow
@on_each_switch
def test_the_newest_controller_takes_over(switch_kind, tmp_path):
    write_entries(tmp_path, 2)
    with one_switch(switch_kind, tmp_path) as (_, start):
        first = start("counting")
        first.wait_for("in charge")
        second = start("counting")
        second.wait_for("found 3")
        first.wait_for("another controller is the primary")
        second.wait_for("in charge")
        assert list(json.loads(page(second, "/status"))["problems"]) == ["switch b"]


@pytest.mark.slow
def test_a_packet_that_bounces_is_dropped_with_a_warning(tmp_path):
    write_entries(tmp_path, 0)
    with one_switch(PREFERRED, tmp_path) as (_, start):
        start("bouncing").wait_for("seems to be in an endless loop")


@pytest.mark.slow
def test_a_fault_at_the_start_ends_it_with_one_message(tmp_path):
    write_entries(tmp_path, 16)
    with one_switch(PREFERRED, tmp_path) as (_, start):
        controller = start("counting")
        controller.wait_for("mine.py, line 11: switch a refused an entry of destinations")
        assert controller.process.wait() != 0
        assert "Traceback" not in str(controller.records)
