"""This controller takes over switches that a release's own controller has programmed."""

import contextlib

import pytest

from benchmarks.releases import release_tree
from benchmarks.testbed import running_testbed
from tests.live.switch_kinds import quick_on_bmv2_only
from tests.service.test_daemon import BINS
from tests.service.test_upgrade import RULES


@pytest.fixture(scope="module")
def in_release():
    """What to put before a command, to run the release's code."""
    with contextlib.ExitStack() as cleanup:
        try:
            tree = cleanup.enter_context(release_tree())
        except (SystemExit, FileNotFoundError) as error:  # no history, or no git
            pytest.skip(str(error))
        yield ["env", f"PYTHONPATH={tree / 'control'}:{tree}", "PYTHONSAFEPATH=1"]


@quick_on_bmv2_only
@pytest.mark.parametrize(
    "policy",
    [
        pytest.param({"rules": RULES, "pinning": "on", "miss": "controller"}, id="labels"),
        pytest.param({"protection": "off", "icmp": "off"}, id="minimal", marks=pytest.mark.slow),
    ],
)
def test_an_upgrade_cuts_off_only_the_hosts_of_the_switch_that_loads(
    switch_kind, policy, in_release, tmp_path
):
    with running_testbed(switch_kind, tmp_path, policy=BINS | policy) as bed:
        old = bed.controller(prefix=in_release)
        old.wait_for("in charge")
        bed.start_traffic()
        old.kill()
        new = bed.controller()
        new.wait_for("in charge")
        new.wait_for("it runs this release's pipeline", 4)
        bed.wait_for_recovery()
        assert bed.outages <= len(bed.site.wiring.hosts)
        assert not [each for each in new.records if each.get("level") != "info"]

        new.kill()
        assert bed.controller().wait_for("in charge")["written"] == 0
