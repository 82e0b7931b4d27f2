"""Faults that leave a connection open. `benchmarks.recovery` times the takeovers."""

import contextlib
import signal

import pytest

from tests.live.machines import Site

# No pause of a busy machine should make a link look dead.
PATIENT = {"probes": {"misses": 30}, "protection": {"interval": 0.1, "misses": 30}}


@pytest.fixture
def site(isolated, switch_kind):
    with contextlib.ExitStack() as cleanup:
        yield Site(isolated, switch_kind, cleanup)


def in_charge(site, machine, *options, **policy):
    """Start a controller, and return it once it has taken charge."""
    controller = site.controller(machine, *options, **policy)
    controller.wait_for("in charge")
    return controller


@pytest.mark.slow
def test_a_standby_takes_over_although_a_switchs_machine_has_lost_power(site):
    machine = site.machine()
    primary = in_charge(site, machine)
    standby = site.controller(machine)
    standby.wait_for("standing by")
    site.switches["b"].lose_power()
    primary.kill()
    standby.wait_for("in charge")
    assert standby.wait_for("switch b: ")["level"] == "warning"


@pytest.mark.parametrize(
    "options", [(), pytest.param(("--election-id=7",), marks=pytest.mark.slow)]
)
def test_after_its_machine_has_lost_power_a_controller_gets_past_its_dead_connections(
    site, options
):
    machine = site.machine()
    in_charge(site, machine, *options, **PATIENT)
    machine.lose_power()
    again = site.controller(site.machine(), *options, **PATIENT)
    assert "switches a, b" in again.wait_for("lease has run out")["message"]
    assert again.wait_for("in charge")["written"] == 0


def test_a_hung_primary_stalls_no_forwarding_and_is_replaced_and_then_stands_by(site):
    machine = site.machine()
    policy = PATIENT | {"miss": "controller", "punt_rate": 10**6}
    primary = in_charge(site, machine, **policy)
    primary.process.send_signal(signal.SIGSTOP)
    assert site.exchange(punted=2000) == 20
    standby = in_charge(site, machine, **policy)
    primary.process.send_signal(signal.SIGCONT)
    primary.wait_for("another controller has taken over switch")
    primary.wait_for("standing by")
    assert site.exchange(punted=0) == 20
    # The switches are joined by a bridge, so this also shows that probes cross one.
    assert not [record for record in standby.records if record.get("subject") == "probes"]


def test_the_log_names_a_wrong_device_id(site):
    controller = site.controller(site.machine(), device_ids=(0, 7))
    assert "the switch has no device id 7" in controller.wait_for("switch b: ")["message"]
