import asyncio

from splitway.controller.core.fabric import Fabric
from splitway.controller.ospf.database import View
from splitway.controller.supervision.ospf_monitor import OspfMonitor
from splitway.errors import SplitwayError
from tests.support import DIAMOND, site_of

SITE = site_of(DIAMOND, edges="ad")
HOSTS_SUBNET = {"10.0.1.0/255.255.255.0"}
COSTS = {index: index + 1 for index in range(8)}


class ScriptedDaemons:
    """Node a's daemon gives these views in turn, and does not answer where one is None."""

    def __init__(self, views):
        self.sockets = {"a": None}
        self._views = iter(views)

    async def view(self, _node):
        view = next(self._views)
        if view is None:
            raise SplitwayError("no daemon answers")
        return view


def after(*views):
    """The fabric, and the subjects of its problems, after a round for each view."""
    daemons = ScriptedDaemons(views)
    fabric = Fabric(SITE, {}, lambda: 0.0, daemons=daemons)
    monitor = OspfMonitor(fabric, daemons)
    for _ in views:
        asyncio.run(monitor.run_round())
    return fabric, sorted(map(str, fabric.problems))


def test_a_link_that_leaves_the_database_is_dead_and_keeps_its_last_cost():
    others = {index: cost for index, cost in COSTS.items() if index != 0}
    fabric, problems = after(*(View(costs, set("abcd"), HOSTS_SUBNET) for costs in (COSTS, others)))
    assert (fabric.dead_links, fabric.ospf_costs) == ({0}, COSTS)
    assert problems == ["link from a port 2 to b"]


def test_a_daemon_that_stops_answering_kills_no_link():
    fabric, problems = after(View(COSTS, set("abcd"), HOSTS_SUBNET), None)
    assert (fabric.dead_links, problems) == (set(), ["ospfd of a"])


def test_a_host_whose_subnet_is_not_advertised_is_reported():
    _, problems = after(View(COSTS, set("abcd"), set()))
    assert problems == ["host h1"]
