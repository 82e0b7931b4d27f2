"""A user's controller in a simulation: its restarts, its figures, and its guards."""

import itertools
import threading
import time
from array import array
from concurrent.futures import ThreadPoolExecutor

import pytest
from finsy.proto import p4r

import splitway
from splitway.model.programs import InitialWrite
from splitway.p4runtime.named.messages import messages_of, update
from splitway.simulator.document import as_json
from splitway.simulator.recorded import Series
from splitway.simulator.summary import plugin_faults, summary_rows
from tests.compiled import program_of
from tests.controller.programs.bridged import CPU_PORT, bridged, frame, simulated
from tests.support import EXAMPLE_CONTROLLER, ROOT

pytestmark = pytest.mark.usefixtures("own_registries")


def initial_entries(*addresses):
    messages = messages_of(program_of("controller/programs/bridge.p4").p4info)
    entries = (messages.table_entry("destinations", [mac], "drop") for mac in addresses)
    return tuple(
        InitialWrite(f"s.txt: line {line}", update(p4r.Update.INSERT, entry))
        for line, entry in enumerate(entries, start=1)
    )


def test_a_refused_entry_names_its_file_and_line():
    with pytest.raises(splitway.InputError, match=r"^s.txt: line 17: switch s refused this entry"):
        simulated(bridged(entries=initial_entries(*range(20))), 0)


def test_a_restarted_switch_gets_its_entries_again_and_a_restarted_controller_wipes_none():
    found = []

    def controller(control):
        @control.on_switch
        def set_up(switch):
            table = switch.table("destinations")
            found.append(sorted(entry.match["hdr.ethernet.dst"] for entry in table.entries()))
            table.insert(2, "drop")

    events = [
        {"at": 1, "controller": "down"},
        {"at": 2, "controller": "up"},
        {"at": 3, "switch": "s", "state": "down"},
        {"at": 4, "switch": "s", "state": "up"},
    ]
    scenario = bridged(controller, initial_entries(1), events=events, traffic={"duration": 5})
    assert plugin_faults(splitway.simulate(scenario)) == []
    assert found == [[1], [1, 2], [1]]


def test_recorded_figures_are_shown_for_the_time_that_is_measured():
    def controller(control):
        control.record("at the start", 0.0002)
        control.every(1, lambda: control.record("delay", control.now))

    result = splitway.simulate(bridged(controller, traffic={"duration": 4.5, "warmup": 1.5}))
    delay = {"count": 3, "mean": 3, "min": 2, "max": 4, "last": 4}
    assert as_json(result)["recorded"]["delay"] == delay
    assert list(result.recorded["delay"].times)[:4] == [1, 2, 3, 4]
    late = Series(array("d", [2, 5]), array("d", [1, 9]))  # while the last flows drain
    assert late.tally(result.scenario.traffic).max == 1
    assert summary_rows({"": result})[-2:] == [
        ["at the start: mean / max / count", "0.0002 / 0.0002 / 1"],
        ["delay: mean / max / count", "3.00 / 4.00 / 3"],
    ]


@pytest.mark.slow
def test_a_sweep_takes_a_controller_to_its_workers_and_shows_its_seeded_figures(own_cache):
    scenario = bridged(lambda control: control.record("draw", control.random.random()))
    runs = splitway.sweep(scenario, seeds=[0, 1], workers=1)
    here = [splitway.simulate(scenario, seed=seed).recorded["draw"].values[0] for seed in (0, 1)]
    assert runs["recorded.draw.mean"] == here and here[0] != here[1]


def test_a_handler_that_raises_is_reported_once_with_its_line_and_is_still_called():
    calls = []

    def fail():
        calls.append(None)
        raise KeyError(len(calls))

    result = splitway.simulate(
        bridged(lambda control: control.every(1, fail), traffic={"duration": 3.5})
    )
    line = fail.__code__.co_firstlineno + 2
    assert plugin_faults(result) == [
        f"the controller tested raised KeyError at {__file__}, line {line}: 1"
    ]
    assert len(calls) == 3


def test_a_late_call_ends_the_controller_and_its_thread():
    def hang():
        while True:
            time.sleep(0.01)

    control = simulated(bridged(lambda control: control.every(1, hang), time_limit=1), 3)
    (entry,) = control.log
    assert f"gave no answer in 1 s, at {__file__}, line" in entry.message
    for thread in threading.enumerate():
        if thread.name == "the controller tested":
            thread.join()


def test_a_timer_that_sets_itself_again_ends_the_controller(monkeypatch):
    monkeypatch.setattr("splitway.controller.programs.plugin._MOST_TIMERS_DUE", 100)

    def controller(control):
        control.every(1, lambda: controller(control))

    (entry,) = simulated(bridged(controller), 10).log
    assert "has 128 timers due at once; `every` repeats by itself" in entry.message


def test_a_controller_acts_in_no_thread_but_its_own():
    def controller(control):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(control.switches["s"].table("sources").entries).result()

    with pytest.raises(splitway.SplitwayError, match="can act only in its handlers"):
        simulated(bridged(controller), 1)


async def asynchronous(control):
    pass


def generator(control):
    yield


class Unregistered:
    def __init__(self, control):
        pass

    def on_link(self, port):
        pass


@pytest.mark.parametrize(
    ("controller", "cause"),
    [
        (lambda control: control.every(0, print), "test_plugin.py, line .*: a timer needs a time"),
        (lambda control: control.after(float("nan"), print), "a timer needs a time"),
        (lambda control: control.every(1, None), "expected a function to call"),
        (lambda control: control.on_link(asynchronous), "remove its `async`"),
        (asynchronous, "remove its `async`"),
        (lambda control: control.on_switch(lambda one: asynchronous(one)), "remove its `async`"),
        (generator, "remove its `yield`"),
        (lambda control: control.on_link(generator), "remove its `yield`"),
        (lambda: None, r"must take \(control\)"),
        (lambda control: control.on_digest(len), r"line .* must take \(switch, name, fields\)"),
        (Unregistered, "has a method on_link that nothing calls"),
        (lambda control: setattr(control, "on_link", print), "on_link' is read-only"),
        (lambda control: control.switches["t"], "the network has no switch 't'; it has s$"),
        (lambda control: control.switches["s"].ports[4], "s has no port 4; it has 1, 2, 3$"),
        (lambda control: control.switches["s"].set_meter("m", 0, (1, 2)), "CIR, CBS, PIR, PBS"),
        (lambda control: control.record("x", "1"), "expected a finite number for x"),
        (lambda control: control.switches["s"].table("source"), "did you mean .*sources"),
        (lambda control: control.switches["s"].next_hops("h11"), "did you mean h1"),
        (lambda control: control.switches["s"].packet_out(60), "expected a frame as bytes"),
        (lambda control: control.switches["s"].table("sources").insert(1), "needs an action"),
        (lambda control: control.on_switch(lambda switch: 1 / 0), "ZeroDivisionError at"),
    ],
)
def test_a_fault_at_the_start_is_an_error(controller, cause):
    with pytest.raises(splitway.SplitwayError, match=f"the controller tested .*{cause}"):
        simulated(bridged(controller), 1)


@pytest.mark.parametrize("copies", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_packet_outs_that_come_straight_back_are_an_error(copies):
    serials = itertools.count()  # so that no frame is the same packet as an earlier one

    def controller(control):
        @control.on_packet_in
        def answer(switch, *_):
            for _ in range(copies):
                switch.packet_out(frame(1, 2) + next(serials).to_bytes(4), {"port": CPU_PORT})

        control.on_switch(answer)

    with pytest.raises(splitway.SplitwayError, match=r"endless loop: .* from switch s"):
        simulated(bridged(controller), 1)


def test_the_example_spreads_its_flowlets_and_goes_round_a_cut():
    splitway.load_plugin(EXAMPLE_CONTROLLER)
    cut = [{"at": 2, "link": ["a", "b"], "state": "down"}]
    changes = {
        "events": cut,
        "traffic.duration": 4,
        "traffic.warmup": 0,
        "demands": [["a", "d", 6]],
    }
    changes["traffic.flow_size"] = "20 kB"
    result = splitway.simulate(splitway.load_scenario(ROOT / "topo/letflow.yaml", changes=changes))
    links = result.scenario.site.network.links
    via_b, via_c = (n for n, link in enumerate(links) if link.src == "a")
    assert 0.15 < result.loads[via_b] / (result.loads[via_b] + result.loads[via_c]) < 0.35
    assert result.completions["all"].unfinished == 0 and result.events[0].outage < 0.01
