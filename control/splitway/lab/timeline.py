"""Plays a scenario's events and long flows in a running lab, and follows edits of its file."""

import logging
import queue
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any, Self

from splitway.errors import SplitwayError
from splitway.lab.controller_process import ControllerProcess
from splitway.lab.links import LabLinks
from splitway.lab.long_flows import LongFlows, TcpFlows, UdpFlows
from splitway.lab.losses import Loss, LossLedger
from splitway.lab.state import LabState
from splitway.lab.switches import SwitchProcess
from splitway.model.events import (
    ControllerEvent,
    DemandsEvent,
    DrainEvent,
    Event,
    EventResult,
    HostEvent,
    LinkEvent,
    SwitchEvent,
    describe,
)
from splitway.model.flows import Flow
from splitway.model.scenario import Scenario
from splitway.model.wiring import Host, Wiring, switch_names
from splitway.simulator.workload import scenario_flows

_FLOWS_FOR_DEMANDS = 64  # unless `long_flows` says
_LONGEST_WAIT = 0.2
_TIME_IN_QUEUES = 0.1
_MOST_HOPS = 16

logger = logging.getLogger(__name__)


class Timeline:
    """Runs a lab's events, its long flows and its reloads, each in a thread.

    Entering it starts the clock. `load` reads the scenario's file again, unscaled.
    """

    def __init__(
        self,
        net: Any,
        scenario: Scenario,
        seed: int,
        controller: ControllerProcess | None,
        state: LabState,
        load: Callable[[], Scenario],
    ) -> None:
        self._net = net
        self._links: LabLinks = net.lab_links
        self._scenario = scenario
        self._controller = controller
        self._state = state
        self._load = load
        self._capacities_in_file = [link.capacity for link in scenario.site.network.links]
        self._drained_in_file = [drain.name for drain in scenario.site.drained]
        self._flows = self._long_flows(seed)
        self._stopping = threading.Event()
        self._requests: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._threads = ThreadPoolExecutor(3)
        self._happened_at: list[float] = []
        self._losses: Future[list[Loss]] | None = None

    def __enter__(self) -> Self:
        self._start = time.monotonic()
        self._playing = self._threads.submit(self._play)
        self._threads.submit(self._serve_requests)
        if self._flows:
            self._losses = self._threads.submit(self._flows.run, self._start, self._stopping)
        if self._controller:
            self._controller.on_ready = lambda: self._requests.put(self._reshape)
            if self._scenario.programs:
                self._links.on_cut = self._tell_of_cuts
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._requests.put(None)
        self._threads.shutdown()

    def request_reload(self) -> None:
        """Have the controller and the links follow the file. A signal handler may call this."""
        self._requests.put(self._reload)

    def results(self) -> list[EventResult] | None:
        """Wait for the end, and say what each event cost. That needs long flows to count."""
        jobs: list[Future[Any]] = [self._playing]
        if self._losses:
            jobs.append(self._losses)
        while wait(jobs, _LONGEST_WAIT).not_done:  # in steps, so that no signal goes unnoticed
            pass
        self._playing.result()
        if self._losses is None:
            return None
        end = self._scenario.traffic.duration
        results, unexplained = self._ledger().results(self._losses.result(), end)
        if unexplained:
            logger.info("packets that were lost to no event: %s", f"{unexplained:,}")
        return results

    def _ledger(self) -> LossLedger:
        policy = self._scenario.policy
        network = self._scenario.site.network
        longest_delay = max((link.delay for link in network.links), default=0)
        in_flight = _TIME_IN_QUEUES + longest_delay * min(len(network.nodes), _MOST_HOPS)
        needs_controller = policy.punts or policy.routing.kind in ("reactive", "placement")
        if self._scenario.programs:
            needs_controller = self._scenario.controller is not None
        return LossLedger(self._scenario.events, self._happened_at, in_flight, needs_controller)

    def _long_flows(self, seed: int) -> LongFlows | None:
        scenario = self._scenario
        traffic = self._scenario.traffic
        if not traffic.long_flows:
            has_new_demands = any(isinstance(event, DemandsEvent) for event in scenario.events)
            if not (has_new_demands or traffic.replay):
                return None
            traffic = traffic.model_copy(update={"long_flows": _FLOWS_FOR_DEMANDS})
        traffic = traffic.model_copy(update={"virtual_addresses": {}})
        workload = scenario_flows(replace(scenario, traffic=traffic), seed)
        flows = [flow for flow in workload if isinstance(flow, Flow)]
        pids = {host.name: self._net[host.name].pid for host in scenario.site.wiring.hosts}
        if traffic.kind == "tcp" and not scenario.site.flows:
            return TcpFlows(flows, traffic, pids)
        if scenario.site.wiring.has_linux_hosts:
            flows = [_with_linux_next_hop(flow) for flow in flows]
        return UdpFlows(flows, traffic, pids, _alternative_exits(scenario.site.wiring))

    def _play(self) -> None:
        for event in self._scenario.events:
            if self._stopping.wait(self._start + event.at - time.monotonic()):
                return
            self._happened_at.append(time.monotonic() - self._start)
            logger.info("%s", describe(event), extra={"subject": f"at {event.at:g} s"})
            try:
                self._apply(event)
            except SplitwayError as error:
                logger.error("%s", error, extra={"subject": describe(event)})

    def _apply(self, event: Event) -> None:
        """Make an event happen. New demands need nothing, since the flows have them already."""
        match event:
            case LinkEvent():
                self._change_links(event)
            case SwitchEvent():
                self._change_switch(event)
            case HostEvent():
                for host in event.hosts:
                    self._net.set_host_state(host, event.is_up)
            case ControllerEvent():
                self._change_controller(event)
            case DrainEvent():
                self._drain(event)

    def _drain(self, event: DrainEvent) -> None:
        if not self._controller:
            raise SplitwayError("this lab has no controller of its own")
        self._state.drained = self._drained_in_file, list(event.drained)
        self._controller.reload()

    def _change_switch(self, event: SwitchEvent) -> None:
        name = switch_names(self._scenario.site.network)[event.node]
        process = self._net[name].process
        if event.is_up and not process.is_running:
            process.start()
        elif process.is_running and not event.is_up:
            if isinstance(process, SwitchProcess):
                process.signal(signal.SIGKILL)
            process.stop()

    def _change_controller(self, event: ControllerEvent) -> None:
        if not self._controller:
            raise SplitwayError("this lab has no controller of its own")
        if event.is_up:
            self._controller.start()
        else:
            self._controller.kill()

    def _change_links(self, event: LinkEvent) -> None:
        for index in event.links:
            if event.is_up is not None:
                self._links.set_state(index, event.is_up)
            if event.loss is not None:
                self._links.set_loss(index, event.loss)
            if event.mtu:
                self._links.set_mtu(index, event.mtu)
            if event.capacity:
                self._state.capacities[index] = self._capacities_in_file[index], event.capacity
                link = replace(self._links.links[index], capacity=event.capacity)
                self._links.reshape(index, link)
        if event.capacity and self._controller:
            if self._scenario.programs:
                self._controller.write_state()
            else:
                self._controller.reload()

    def _tell_of_cuts(self, cut: frozenset[int]) -> None:
        """A user's program has none of the probes by which our own controller finds them."""
        assert self._controller
        self._state.cut_links = cut
        self._controller.write_state()

    def _serve_requests(self) -> None:
        while request := self._requests.get():
            try:
                request()
            except SplitwayError as error:
                logger.error("the links stay as they are: %s", error)

    def _reload(self) -> None:
        """Reload the controller, whose new start reshapes the links. Without one, do that now."""
        has_told_controller = self._controller is not None and self._controller.reload()
        if not has_told_controller:
            self._reshape()

    def _reshape(self) -> None:
        """Give the links the file's rates and delays, and the next hops its routes.

        A link that the file no longer has stays, idle.
        """
        edited = self._load()
        in_file = self._state.fitted(edited).site
        in_use = self._state.applied_to(edited).site
        self._drained_in_file = [drain.name for drain in in_file.drained]
        if self._state.drained and self._state.drained[0] != self._drained_in_file:
            self._state.drained = None  # or it would hold again if the edit were undone
        for index, lab_index in enumerate(self._state.links_of(in_file)):
            self._capacities_in_file[lab_index] = in_file.network.links[index].capacity
            link = in_use.network.links[index]
            shaped = replace(self._links.links[lab_index], capacity=link.capacity, delay=link.delay)
            self._links.reshape(lab_index, shaped)
        self._links.reshape_hosts(in_use.wiring.hosts)
        self._net.next_hops.follow(in_use)


def _alternative_exits(wiring: Wiring) -> list[Host]:
    """The hosts at which a packet may leave, though it was drawn for another with its prefix."""
    next_hops = {(hop.node, hop.address) for hop in wiring.next_hops}
    return [
        host
        for host in wiring.hosts
        if (host.node, host.address.ip) in next_hops or len(host.prefixes) > 1
    ]


def _with_linux_next_hop(flow: Flow) -> Flow:
    """UDP's frames are made by hand, for the sender's gateway, where Linux may choose another."""
    mac = flow.sender.mac_toward(flow.receiver)
    return flow._replace(sender=replace(flow.sender, gateway_mac=mac))
