"""Finds links that lose packets, by comparing the counters at their two ends."""

from dataclasses import dataclass

from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.measurement import CounterDeltas
from splitway.controller.core.packets import PacketIn
from splitway.controller.core.subjects import (
    LinkLossSubject,
)
from splitway.controller.supervision.activity import LinkActivity
from splitway.controller.supervision.loss_evidence import LossEvidence, Window
from splitway.controller.supervision.mtu_discovery import MtuDiscovery
from splitway.controller.supervision.probes import idle_interval, new_probe, probe_interval
from splitway.model.forwarding import NoteKind, TokenBucket
from splitway.model.settings.supervision import ProbeSettings
from splitway.model.wiring import LABEL_BYTES
from splitway.pipeline.counters import CounterName, Readings

_SHORTEST_INTERVAL = 0.5
_PROBES_A_ROUND = 5
_IDLE_READS_A_SECOND = 10
# The bucket that stands in for a queue must overflow first. The switch does not count the label.
_BUCKET_RATE = 0.95
_BUCKET_PACKETS = 8
_SWITCH_DELAY = 0.005
_ROUNDS_BETWEEN_DISCOVERIES = 20
_DISCOVERIES_AT_ONCE = 250
_TRIAL_PROBE_BYTES = 1200  # large, because a bad line loses those first
_MOST_TRIAL_PROBES = 8
_LARGER_THAN_ANY_PROBE = 512  # unless it is padded
_PARTS_PER_MILLION = 1e6  # the unit of a loss in a switch's notes


@dataclass
class _LinkState:
    """What is known of one link. `loss` and `mtu` are 0 unless it is lossy or too narrow."""

    evidence: LossEvidence
    probe: bytes
    loss: float = 0
    mtu: int = 0
    discovery: MtuDiscovery | None = None
    rounds_to_next_discovery: int = 0


class LossMonitor(Agent):
    """Finds links that are lossy or whose MTU is too small, and keeps the fabric's `lossy_links`.

    They are noted in the switches too, for the next controller.

    An avoided link carries nothing else, so it gets extra probes until it is seen to have mended.
    So does one that its switch has given up, which may be very lossy and not dead.

    The same counters give the fabric's `idle_links`. While all are idle, the rounds are fewer.
    """

    def __init__(self, fabric: Fabric, settings: ProbeSettings, uses_labels: bool) -> None:
        super().__init__(fabric)
        site = fabric.site
        rounds = _PROBES_A_ROUND * probe_interval(site.network, settings)
        self._busy_interval = max(_SHORTEST_INTERVAL, rounds)
        wanted = len(site.network.nodes) / _IDLE_READS_A_SECOND
        self._idle_interval = idle_interval(settings, self._busy_interval, wanted)
        self.interval = self._busy_interval
        self._activity = LinkActivity(site)
        self._bucket_bytes = _BUCKET_PACKETS * site.wiring.host_mtu
        full_size = site.wiring.host_mtu + (LABEL_BYTES if uses_labels else 0)
        self._needed_mtu = min(full_size, site.wiring.core_mtu or full_size)
        self._states = [
            _LinkState(LossEvidence(settings.loss), new_probe(site, index))
            for index in range(len(site.network.links))
        ]
        self._state_of_probe = {_unpadded(state.probe): state for state in self._states}
        self._deltas = CounterDeltas()
        self._read_took = 0.0
        self._watches_every_mtu = False
        fabric.packets.probe_listeners.append(self._on_packet)

    def prepare(self) -> None:
        """Have each port count what its queue may lose, and go on avoiding the lossy links."""
        fabric = self.fabric
        for (node, port), index in fabric.site.link_at.items():
            rate = _BUCKET_RATE * fabric.site.network.links[index].capacity * 1e6 / 8
            bucket = TokenBucket(max(int(rate), 1), self._bucket_bytes)
            fabric.configs[node].link_rates[port] = bucket
            notes = fabric.adopted[node].notes if node in fabric.adopted else {}
            state = self._states[index]
            state.loss = notes.get((NoteKind.LINK_LOSS, port), 0) / _PARTS_PER_MILLION
            state.mtu = notes.get((NoteKind.LINK_MTU, port), 0)
        self._publish()

    def discover_every_mtu(self) -> None:
        """Discover every link's MTU soon and at intervals, without waiting for losses.

        TCP backs off at a narrow link, and may then lose too few packets to be noticed.
        """
        self._watches_every_mtu = True
        for index, state in enumerate(self._states):
            state.rounds_to_next_discovery = index // _DISCOVERIES_AT_ONCE
            if not state.rounds_to_next_discovery:
                state.discovery = MtuDiscovery(state.probe, self._needed_mtu, state.mtu)

    async def run_round(self) -> None:
        """Read both ends of every link, judge each, and send the probes that are called for."""
        fabric = self.fabric
        started = fabric.clock()
        readings = await fabric.read_for_supervision(
            CounterName.SENT, CounterName.RECEIVED, CounterName.EXCESS
        )
        skew = self._read_took
        self._read_took = fabric.clock() - started
        changes = self._deltas.update(readings, fabric.clock())
        fabric.idle_links = self._activity.update(changes, fabric.packets.probes_sent)
        dead = fabric.dead_links - fabric.alarmed_links  # which may be very lossy ones
        for index, link in enumerate(fabric.site.network.links):
            state = self._states[index]
            if index in dead or not {link.src, link.dst} <= changes.keys():
                state.evidence.clear()
                state.discovery = None
            elif state.discovery:
                # Its probes are meant to be lost, so this round says nothing else.
                self._discover(index, state.discovery)
            else:
                seconds, near = changes[link.src]
                _, far = changes[link.dst]
                if seconds:
                    window = self._window(index, near, far, seconds, skew + self._read_took)
                    self._judge(state, window)
                    self._send(index, self._probes(index, state))
        self.interval = self._idle_interval if self._is_at_rest() else self._busy_interval
        async with fabric.lock:
            if self._publish():
                await fabric.commit()

    def _is_at_rest(self) -> bool:
        """Whether no link carries traffic, or is on trial."""
        return len(self.fabric.idle_links) == len(self._states) and not any(
            state.discovery or state.loss or state.mtu for state in self._states
        )

    def _window(
        self, index: int, near: Readings, far: Readings, seconds: float, skew: float
    ) -> Window:
        """One round of a link, from what its two ends gained. They were read `skew` apart."""
        link = self.fabric.site.network.links[index]
        out, into = self.fabric.site.wiring.link_ports[index]
        sent = near[CounterName.SENT][out]
        excess = near[CounterName.EXCESS][out]
        queueing = min(self._bucket_bytes * 8e-6 / link.capacity, seconds)
        on_its_way = link.delay + queueing + _SWITCH_DELAY + skew
        in_flight = 1 + sent.packets / seconds * on_its_way
        return Window(sent, far[CounterName.RECEIVED][into], excess, in_flight)

    def _judge(self, state: _LinkState, window: Window) -> None:
        """Find a link lossy or mended, and start MTU discovery if its losses call for that."""
        evidence = state.evidence
        evidence.add(window)
        state.rounds_to_next_discovery -= 1
        if state.loss:
            if evidence.has_mended(state.loss):
                state.loss = 0
                evidence.clear()
        elif not state.mtu and evidence.steady_loss:
            state.loss = evidence.steady_loss
            state.discovery = MtuDiscovery(state.probe, self._needed_mtu)
            evidence.clear()
        # A full queue also loses large probes, so a busy link is only probed for a reason.
        is_routine = self._watches_every_mtu and not window.queue_may_have_lost.packets
        is_due = state.rounds_to_next_discovery <= 0
        if state.mtu or (is_due and (is_routine or evidence.has_lost_repeatedly)):
            state.discovery = MtuDiscovery(state.probe, self._needed_mtu, state.mtu)

    def _discover(self, index: int, discovery: MtuDiscovery) -> None:
        """Take the next step of MTU discovery, once the probes of the last have left."""
        site = self.fabric.site
        port, _ = site.wiring.link_ports[index]
        if self.fabric.packets.is_probe_waiting(site.network.links[index].src, port):
            return
        frames = discovery.next_frames()
        self._send(index, frames)
        if not frames:
            self._end_discovery(self._states[index], discovery.mtu)

    def _end_discovery(self, state: _LinkState, mtu: int) -> None:
        """An MTU that is, or was, too small explains the losses so far."""
        if mtu or state.mtu:
            state.loss = 0
            state.evidence.clear()
        state.mtu = mtu
        state.discovery = None
        state.rounds_to_next_discovery = _ROUNDS_BETWEEN_DISCOVERIES

    def _probes(self, index: int, state: _LinkState) -> list[bytes]:
        """This round's extra probes: for MTU discovery, or in place of an unused link's traffic."""
        if state.discovery:
            return state.discovery.next_frames()
        is_avoided = state.loss and index in self.fabric.excluded_links
        if not is_avoided and index not in self.fabric.detoured_links:
            return []
        capacity = self.fabric.site.network.links[index].capacity
        fitting = int(capacity * 1e6 / 8 * _SHORTEST_INTERVAL / 2 / _TRIAL_PROBE_BYTES)
        return [state.probe.ljust(_TRIAL_PROBE_BYTES, b"\0")] * min(fitting, _MOST_TRIAL_PROBES)

    def _send(self, index: int, frames: list[bytes]) -> None:
        site = self.fabric.site
        node = site.network.links[index].src
        port, _ = site.wiring.link_ports[index]
        for frame in frames:
            self.fabric.packets.probe(node, port, frame)

    def _on_packet(self, packet: PacketIn) -> None:
        if len(packet.frame) > _LARGER_THAN_ANY_PROBE:
            state = self._state_of_probe.get(_unpadded(packet.frame))
            if state and state.discovery:
                state.discovery.receive(packet.frame)

    def _publish(self) -> set[str]:
        """Tell routing and the log. Return the switches whose notes have changed."""
        fabric = self.fabric
        changed = set()
        # A link that is too narrow stops TCP altogether.
        watches = dict(enumerate(self._states))
        losses = {index: 1.0 if state.mtu else state.loss for index, state in watches.items()}
        fabric.lossy_links = {index: loss for index, loss in losses.items() if loss}
        fabric.link_mtus = {index: state.mtu for index, state in watches.items() if state.mtu}
        excluded = fabric.excluded_links
        for (node, port), index in fabric.site.link_at.items():
            state = self._states[index]
            notes = fabric.configs[node].notes
            values = {
                NoteKind.LINK_LOSS: round(state.loss * _PARTS_PER_MILLION),
                NoteKind.LINK_MTU: state.mtu,
            }
            for kind, value in values.items():
                if notes.pop((kind, port), 0) != value:
                    changed.add(node)
                if value:
                    notes[kind, port] = value
            problem = self._problem(state, index in excluded) if losses[index] else None
            fabric.report(LinkLossSubject.of(fabric.site, index), problem)
        return changed

    def _problem(self, state: _LinkState, is_avoided: bool) -> str:
        action = "it is avoided" if is_avoided else "it stays in use, as there is no better way"
        if not state.mtu:
            return f"it loses {state.loss:.0%} of its packets, and not to its queue; {action}"
        has_label = self._needed_mtu > self.fabric.site.wiring.host_mtu
        with_label = " with its label" if has_label else ""
        return (
            f"its MTU is too small: {state.mtu:,} bytes cross, but a full-size packet{with_label}"
            f" has {self._needed_mtu:,}; raise the MTU at both ends, or lower the hosts'; {action}"
        )


def _unpadded(frame: bytes) -> bytes:
    return frame.rstrip(b"\0")
