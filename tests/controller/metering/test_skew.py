"""Counters are read one after another, while packets pass. Without labels, that matters."""

import itertools

import pytest

from splitway.controller.metering.totals import Totals, matrix_between
from splitway.pipeline.counters import CounterName
from tests.controller.metering.test_meter import HYBRID, PLAIN_IP, metered

UNEVEN = {"ae": 1, "be": 1, "ce": 1, "de": 1}  # a splits toward e, and its one flow cannot


def read_early(run, monkeypatch, name, nodes):
    """Have the next reading give a counter of some switches as it is now."""
    fabric = run.rig.fabric
    read = fabric.read
    early = run.rig.run(read(name, nodes=nodes))

    async def read_with_skew(*names, nodes=None):
        counts = await read(*names, nodes=nodes)
        for node in counts.keys() & early.keys():
            if name in names:
                counts[node] |= early[node]
        return counts

    return lambda: monkeypatch.setattr(fabric, "read", read_with_skew)


@pytest.mark.slow
@pytest.mark.parametrize("policy", [PLAIN_IP, HYBRID], ids=["plain IP", "hybrid"])
def test_a_counter_that_is_read_early_within_an_interval_changes_nothing(monkeypatch, policy):
    names = "egresses", "paths", "bins", "offered", "sent", "received"
    with metered(**policy) as run:
        for name, nodes in itertools.product(map(CounterName, names), ("a", "bc")):
            run.begin()
            run.step(UNEVEN, meanwhile=read_early(run, monkeypatch, name, nodes))
            monkeypatch.undo()
            run.step({})
            assert run.matrix().demands == run.expected(steps=2), (name, nodes)
            assert run.matrix().notes == ()


def test_transit_between_two_readings_at_an_intervals_end_counts_as_the_edges_own(monkeypatch):
    """This is the method's limit. The next interval has as much too little."""
    with metered(**PLAIN_IP) as run:
        run.step({"ce": 1, "de": 2}, read_early(run, monkeypatch, CounterName.EGRESSES, "c"))
        run.sent["d", "e"] += run.sent.pop(("c", "e"))
        assert run.matrix().demands == run.expected(steps=1)


@pytest.mark.slow
def test_probes_do_not_pass_for_a_links_loss():
    with metered(supervised=True, probes={"interval": 0.01}, **PLAIN_IP) as run:
        run.step({"ce": 9, "de": 1})
        run.step({})
        run.step({})
        assert run.matrix().demands == run.expected(steps=3)


@pytest.mark.parametrize(
    ("seconds", "notes"),
    [
        (
            10,
            (
                "1 of 2 demands may be off by over 3%, and that from b to c by up to 10%:"
                " the switches are not read at one instant, so take a longer interval",
            ),
        ),
        (40, ()),
    ],
)
def test_a_demand_is_as_uncertain_as_all_that_passes_during_a_reading(seconds, notes):
    later = Totals("one", seconds=seconds, blur=0.1)
    later.from_hosts |= {("a",): 900, ("b",): 100}
    later.toward |= {("a", "c"): 900, ("b", "c"): 1000}
    later.transit["b", 2, "c"] = 900
    assert matrix_between(Totals("one", blur=0.1), later).notes == notes
