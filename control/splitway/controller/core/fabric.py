"""The switches as the agents see them: their desired state, their counters, and the time."""

import asyncio
import contextlib
import logging
from collections.abc import (
    AsyncIterator,
    Awaitable,
    Callable,
    Coroutine,
    Iterable,
    Mapping,
    Sequence,
    Set,
)
from typing import Any, NamedTuple

from finsy.proto import p4r

from splitway.controller.core.link_states import LinksOutOfUse, links_out_of_use
from splitway.controller.core.neighbor_table import NeighborTable
from splitway.controller.core.packets import PacketChannel
from splitway.controller.core.subjects import Subject, SwitchPart, SwitchSubject, is_drained
from splitway.controller.core.waves import ask_each
from splitway.controller.core.wired_state import wired_configs
from splitway.controller.ospf.database import OspfDaemons
from splitway.model.drains import Detached, DrainState
from splitway.model.forwarding import FiveTuple, SwitchConfig, Target
from splitway.model.site import Site
from splitway.p4runtime.codec import shared_codec
from splitway.p4runtime.entries import CLONE_SESSIONS, Key, Tables
from splitway.p4runtime.reconciler import Outcome, Reconciler
from splitway.p4runtime.switch import Switch
from splitway.p4runtime.transport import Role, SwitchUnavailableError, Transport
from splitway.pipeline import counters, readback, schema
from splitway.pipeline.compiled import pipeline_codec, pipeline_config
from splitway.pipeline.counters import CounterName, Counts, Readings
from splitway.pipeline.desired import DesiredEntries
from splitway.pipeline.entries import desired_entries, flow_entries, table_entries
from splitway.pipeline.route_batches import ROUTES_AT_ONCE, has_many_routes, route_batches

logger = logging.getLogger(__name__)


class Shortage(NamedTuple):
    """A table that is full, and the entries that were wanted of it."""

    table: str
    wanted: int


class Fabric:
    """What all agents share: the switches, their desired state, and what is known of faults.

    An agent changes `configs` only while it holds `lock`, and commits before it lets go.
    A switch keeps whichever of `pipelines` it runs, and otherwise gets the first.
    """

    def __init__(
        self,
        site: Site,
        transports: Mapping[str, Transport],
        clock: Callable[[], float],
        pipelines: Sequence[p4r.ForwardingPipelineConfig] = (),
        daemons: OspfDaemons | None = None,
    ) -> None:
        pipelines = pipelines or [pipeline_config()]
        self.site = site
        self.clock = clock
        sizes = shared_codec(pipelines[0].p4info).sizes
        self.table_sizes: Mapping[str, int] = pipeline_codec().sizes | sizes
        """Also of the tables that the switches' profile lacks."""
        self.switches = {
            node: Switch(node, transport, *pipelines) for node, transport in transports.items()
        }
        self.packets = PacketChannel(self.switches)
        self.neighbors = NeighborTable()
        self.longest_pause = 0.25
        """The seconds that a sound switch may be silent, because its machine pauses its process."""
        self.queue_occupancy: Callable[[int], float] | None = None
        """How full a link's queue is at this moment, where that can be read."""
        self.verify: Callable[[str], Awaitable[None]] | None = None
        """Runs before each connection, and raises if the switch is not the expected node."""

        self.lock = asyncio.Lock()
        self.configs = wired_configs(site)
        """The desired state of each switch."""
        self.adopted: dict[str, SwitchConfig] = {}
        """What the switches held before this controller wrote anything."""
        self.shortages: dict[str, Shortage] = {}
        """The switches at which a group is smaller than asked, because a table is full."""

        self.daemons = daemons
        """The switches' OSPF daemons. With these, OSPF decides which links are dead."""
        self.legacy = frozenset(self.configs.keys() - daemons.sockets if daemons else ())
        """Beside OSPF, the nodes without a daemon: real routers, which are left alone."""
        self.ospf_costs: Mapping[int, int] = {}
        """The last cost that OSPF had for each link."""

        self.down: set[str] = set()
        """Switches that failed to answer. Reads and commits skip them until `bring_back`."""
        self.silent_links: set[int] = set()
        """Links that the controller's probes, or OSPF, have found dead."""
        self.idle_links: frozenset[int] = frozenset()
        """Links that have lately carried no host's packets, and so need fewer probes."""
        self.detoured_links: set[int] = set()
        """Links that their own switch says it has given up, and reroutes around."""
        self.alarmed_links: set[int] = set()
        """Detoured links that have failed a probe too, but are not yet silent."""
        self.lossy_links: dict[int, float] = {}
        """The fraction of its packets that each lossy link loses."""
        self.link_mtus: Mapping[int, int] = {}
        """The MTUs that were found to be too small, by link."""
        self.drain_states = dict.fromkeys(site.drained, DrainState.DRAINING)

        self.excused: dict[Subject, str] = {}
        """What would be problems, were they not of drained links and switches."""
        self.problems: dict[Subject, str] = {}
        """The problems that are open."""
        self.on_log: Callable[[int, Subject, str], None] = _log
        self.written = 0
        """The number of updates that the switches have taken."""
        self.supervision_reads = 0
        self.background: set[asyncio.Task[None]] = set()

        self._reconciler = Reconciler(self.switches, schema.WRITE_PHASES)
        self._desired: dict[str, DesiredEntries] = {}
        self._out_of_use = links_out_of_use(site, {}, frozenset())
        self._out_of_use_under: tuple[frozenset[int], dict[int, float]] = frozenset(), {}

    @property
    def dead_links(self) -> frozenset[int]:
        """The links that are silent or alarmed, or have a switch that is down at either end."""
        dead = [*self.silent_links, *self.alarmed_links]
        if self.down and not self.daemons:
            for index, link in enumerate(self.site.network.links):
                if link.src in self.down or link.dst in self.down:
                    dead.append(index)
        return frozenset(dead)

    @property
    def excluded_links(self) -> frozenset[int]:
        """What routing must not use: the faulty links, and the drained that it can do without."""
        return self._links_out_of_use().excluded

    @property
    def faulty_links(self) -> frozenset[int]:
        """What not even a detour may use: dead links, and lossy ones with a better way round."""
        return self._links_out_of_use().faulty

    @property
    def detached(self) -> Detached:
        """What the drains keep out of use under the present faults."""
        return self._links_out_of_use().detached

    def _links_out_of_use(self) -> LinksOutOfUse:
        dead = self.dead_links
        faults = dead, dict(self.lossy_links)
        if faults != self._out_of_use_under:
            self._out_of_use = links_out_of_use(self.site, self.lossy_links, dead)
            self._out_of_use_under = faults
        return self._out_of_use

    @property
    def lost_switches(self) -> list[str]:
        """The switches that have another controller as their primary."""
        return [node for node, switch in self.switches.items() if switch.role is Role.BACKUP]

    async def connect(self, node: str) -> SwitchConfig | None:
        """Connect to a switch, and return what it holds. If that fails, the switch is down."""
        try:
            if self.verify:
                await self.verify(node)
            await self.switches[node].open()
            self.packets.grant_window(node)
            self._reconciler.forget(node)
            tables = await self._reconciler.installed(node)
            if len(tables[schema.ROUTES_TABLE]) > ROUTES_AT_ONCE:
                return await asyncio.to_thread(readback.config_of, tables)
            return readback.config_of(tables)
        except SwitchUnavailableError as error:
            self.mark_down(node, str(error))
            return None

    async def adopt(self, node: str) -> None:
        """Connect to a switch, and take what it holds as the starting point."""
        if held := await self.connect(node):
            self.adopted[node] = held

    async def bring_back(self, node: str) -> None:
        """Try once to connect to a switch that is down, and to program it."""
        held = await self.connect(node)
        if not held or not await self._load_routes(node, held):
            return
        async with self.lock:
            outcome = await self._apply([node])
            if not outcome.problems:
                self.down.discard(node)
                self.report(SwitchSubject(node), None)

    async def load_routes(self) -> None:
        """Give blank switches their routes first, while no group lets any of them forward.

        Or else a shorter prefix could take the traffic of one that is still to come, and send it
        back to the edge that it came from. A large table takes seconds, so this needs no lock.
        """
        nodes = self._up(self.adopted)
        await asyncio.gather(*(self._load_routes(node, self.adopted[node]) for node in nodes))

    def mark_down(self, node: str, why: str) -> None:
        """Go on without a switch. Only the first reason is reported."""
        is_known = SwitchSubject(node) in self.problems or SwitchSubject(node) in self.excused
        if not is_known or node not in self.down:
            self.report(SwitchSubject(node), why)
        self.down.add(node)

    async def commit(self) -> Outcome:
        """Bring the switches to their desired state. Only what has changed costs anything."""
        return await self._apply(self._up(None))

    async def commit_step(self, down: Set[str]) -> bool:
        """Commit one step of an update that was ordered while these switches were `down`.

        Return whether the next may follow. It may not if another has gone down, and so missed this.
        """
        outcome = await self.commit()
        return not outcome.problems and self.down <= down

    async def add_flows(self, node: str, flows: Mapping[FiveTuple, Target]) -> bool:
        """Install exact entries, if the table has room for all. Return whether it did."""
        installed = self.configs[node].flows
        new = [flow for flow in flows if flow not in installed]
        fits = len(installed) + len(new) <= self.table_sizes[schema.FLOWS_TABLE]
        problem = None if fits else "the table is full, so new ones are lost"
        self.report(SwitchSubject(node, SwitchPart.FLOWS), problem)
        if not fits or node in self.down:
            return False
        installed.update(flows)
        outcome = await self._reconciler.add(node, schema.FLOWS_TABLE, flow_entries(flows))
        self._record(outcome, [node])
        return not outcome.problems

    @contextlib.asynccontextmanager
    async def keeping_old_paths(self) -> AsyncIterator[None]:
        """Let the links that the scenario has lost carry traffic while the routing leaves them."""
        self._reconciler.spared = schema.PATH_TABLES
        try:
            yield
        finally:
            self._reconciler.spared = ()
        async with self.lock:
            await self.commit()

    async def open_new_ports(self) -> None:
        """Write the ports that adopted switches lack, or they would drop the probes there."""

        async def open_ports(node: str) -> None:
            wanted = table_entries(self.configs[node], [schema.PORTS_TABLE])
            outcome = await self._reconciler.add(
                node, schema.PORTS_TABLE, wanted[schema.PORTS_TABLE], replaces=False
            )
            self._record(outcome, [node])

        await asyncio.gather(*map(open_ports, self._up(self.adopted)))

    async def read(
        self, *names: CounterName, nodes: Iterable[str] | None = None
    ) -> dict[str, Readings]:
        """The counters of all switches, or of those named. One that fails is left out."""

        async def read_one(node: str) -> Readings | None:
            try:
                return await counters.read(self.switches[node], names, self.configs[node].ports)
            except SwitchUnavailableError as error:
                self.mark_down(node, str(error))
                return None

        return await ask_each(self._up(nodes), read_one)

    async def read_entries(
        self, name: CounterName, keys: Mapping[str, Sequence[Key]]
    ) -> dict[str, Counts]:
        """The direct counters of only some entries, by switch.

        A switch that fails is left out, and so is one that is not known to hold them all.
        """

        def holds_all(node: str) -> bool:
            return self._reconciler.holds(node, name, keys[node])

        async def read_one(node: str) -> Counts | None:
            if not holds_all(node):
                return None
            try:
                return (await self.switches[node].read_counts({name: keys[node]}, ()))[name]
            except SwitchUnavailableError as error:
                if holds_all(node):  # or else a write has just deleted one
                    self.mark_down(node, str(error))
                return None

        return await ask_each(self._up(keys), read_one)

    async def read_for_supervision(
        self, *names: CounterName, nodes: Iterable[str] | None = None
    ) -> dict[str, Readings]:
        """`read`, for supervision, whose messages are counted apart from the policy's."""
        chosen = self._up(nodes)
        self.supervision_reads += len(chosen)
        return await self.read(*names, nodes=chosen)

    def known_entries(self, node: str) -> Tables:
        """What a switch holds, or nothing if it would have to be asked. Do not change it."""
        return self._reconciler.known(node)

    def table_use(self, node: str) -> dict[str, tuple[int, int]]:
        """The entries that each table is known to hold, and its size."""
        sizes = self.table_sizes
        counts = self._reconciler.entry_counts(node).items()
        unreported = (*schema.SETTINGS, CLONE_SESSIONS)
        return {table: (count, sizes[table]) for table, count in counts if table not in unreported}

    async def flush_pins(self) -> None:
        """Make every switch forget its pins."""
        async with self.lock:
            for config in self.configs.values():
                config.flush_pins()
            await self.commit()

    def spawn(self, job: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """Do slow work beside the rounds. If it fails, that is logged and the rest goes on."""

        def note_end(task: asyncio.Task[None]) -> None:
            self.background.discard(task)
            error = None if task.cancelled() else task.exception()
            if error:
                logger.error("a job failed: %r", error, exc_info=error)

        task = asyncio.create_task(job)
        self.background.add(task)
        task.add_done_callback(note_end)
        return task

    async def finish_jobs(self) -> None:
        """Wait until no slow work is left."""
        while self.background:
            await asyncio.gather(*self.background)
            await asyncio.sleep(0)  # for the finished ones to leave

    def report(self, subject: Subject, problem: str | None) -> None:
        """Record a problem or its absence. Only a change is logged.

        What is drained is expected to be worked on, so its troubles are only news.
        """
        if problem is None:
            if self.problems.pop(subject, None) or self.excused.pop(subject, None):
                self.announce(subject, "in order again")
        elif self.site.drained and is_drained(subject, self.site):
            if self.excused.get(subject) != problem:
                self.excused[subject] = problem
                self.announce(subject, f"{problem} (it is drained)")
        elif self.problems.get(subject) != problem:
            self.problems[subject] = problem
            self.on_log(logging.WARNING, subject, problem)

    def forget_problem(self, subject: Subject) -> None:
        """Drop a problem that has ended, without a line in the log."""
        self.problems.pop(subject, None)

    def announce(self, subject: Subject, news: str) -> None:
        """Log something that has happened, and that is no problem."""
        self.on_log(logging.INFO, subject, news)

    async def _load_routes(self, node: str, held: SwitchConfig) -> bool:
        """`load_routes` for one switch, which `held` this. Return whether it answered."""
        if held.groups or not (self.site.exit_sets or has_many_routes(self.configs[node])):
            return True
        for table, entries in route_batches(self.configs[node]):
            outcome = await self._reconciler.add(node, table, entries)
            self.written += outcome.written
            if outcome.unavailable:
                self.mark_down(node, outcome.problems[node])
            if outcome.problems:  # a commit may yet make room
                return not outcome.unavailable
        return True

    def _up(self, nodes: Iterable[str] | None) -> list[str]:
        """The nodes, or else all, that can be read and written now."""
        chosen = self.configs if nodes is None else nodes
        return [node for node in chosen if node not in self.down and node not in self.legacy]

    async def _apply(self, nodes: list[str]) -> Outcome:
        if self.lost_switches:
            return Outcome(problems=dict.fromkeys(nodes, "another controller is the primary"))
        outcome = await self._reconciler.follow({node: self._desired_at(node) for node in nodes})
        self._record(outcome, nodes)
        return outcome

    def _desired_at(self, node: str) -> DesiredEntries:
        config = self.configs[node]
        if node not in self._desired or self._desired[node].config is not config:
            self._desired[node] = desired_entries(config)
        return self._desired[node]

    def _record(self, outcome: Outcome, nodes: Iterable[str]) -> None:
        self.written += outcome.written
        self.down |= outcome.unavailable
        for node in nodes:
            # One that went down meanwhile may have had nothing to write, and so no problem.
            if node in outcome.problems or node not in self.down:
                self.report(SwitchSubject(node), outcome.problems.get(node))


def _log(level: int, subject: Subject, message: str) -> None:
    logger.log(level, "%s: %s", subject, message, extra={"subject": str(subject), "text": message})
