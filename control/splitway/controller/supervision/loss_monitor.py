"""Finds links that lose packets, by comparing the counters at their two ends."""

from dataclasses import dataclass

from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.measurement import CounterDeltas
from splitway.controller.core.packets import PacketIn
from splitway.controller.supervision.loss_evidence import LossEvidence, Window
from splitway.controller.supervision.mtu_discovery import MtuDiscovery
from splitway.controller.supervision.probes import new_probe, probe_interval
from splitway.model.forwarding import NoteKind, TokenBucket
from splitway.model.settings.supervision import ProbeSettings
from splitway.model.wiring import LABEL_BYTES
from splitway.p4runtime.entries import Count
from splitway.pipeline import schema
from splitway.pipeline.counters import CounterName, Readings

_SHORTEST_INTERVAL = 0.5
_PROBES_A_ROUND = 5
# The bucket that stands in for a queue must overflow first. The switch does not count the label.
_BUCKET_RATE = 0.95
_BUCKET_PACKETS = 8
_SWITCH_DELAY = 0.005
_ROUNDS_BETWEEN_MTU_TESTS = 20
_TRIAL_PROBE_BYTES = 1200  # large, because a bad line loses those first
_MOST_TRIAL_PROBES = 8
_LARGER_THAN_ANY_PROBE = 512  # unless it is padded


@dataclass
class _Watch:
    evidence: LossEvidence
    probe: bytes
    loss: float = 0
    mtu: int = 0
    test: MtuDiscovery | None = None
    rounds_to_next_test: int = 0


class LossMonitor(Agent):
    """Keeps the fabric's `lossy_links`, and notes them in the switches for the next controller.

    An avoided link carries nothing else, so it gets extra probes until it is seen to have mended.
    So does one that its switch has given up, which may be very lossy and not dead.
    """

    def __init__(self, fabric: Fabric, settings: ProbeSettings, uses_labels: bool) -> None:
        super().__init__(fabric)
        site = fabric.site
        rounds = _PROBES_A_ROUND * probe_interval(site.network, settings)
        self.interval = max(_SHORTEST_INTERVAL, rounds)
        self._bucket_bytes = _BUCKET_PACKETS * site.wiring.host_mtu
        self._needed_mtu = site.wiring.host_mtu + LABEL_BYTES * uses_labels
        self._needed_mtu = min(self._needed_mtu, site.wiring.core_mtu or self._needed_mtu)
        self._watches = [
            _Watch(LossEvidence(settings.loss), new_probe(site, index))
            for index in range(len(site.network.links))
        ]
        self._growth = CounterDeltas()
        self._read_took = 0.0
        fabric.packets.probe_listeners.append(self._hear)

    def prepare(self) -> None:
        """Have each port count what its queue may lose, and go on avoiding the lossy links."""
        fabric = self.fabric
        for (node, port), index in fabric.site.link_at.items():
            rate = _BUCKET_RATE * fabric.site.network.links[index].capacity * 1e6 / 8
            bucket = TokenBucket(max(int(rate), 1), self._bucket_bytes)
            fabric.configs[node].link_rates[port] = bucket
            notes = fabric.adopted[node].notes if node in fabric.adopted else {}
            watch = self._watches[index]
            watch.loss = notes.get((NoteKind.LINK_LOSS, port), 0) / 1e6
            watch.mtu = notes.get((NoteKind.LINK_MTU, port), 0)
        # What `crowded` counts is excused as the queue's loss. A lower depth would hide a bad line.
        for config in fabric.configs.values():
            config.crowded_depth = fabric.queue_limit or 0
        self._publish()

    def discover_every_mtu(self) -> None:
        """Do not wait for losses to show that a link is narrow."""
        for watch in self._watches:
            watch.test = MtuDiscovery(watch.probe, self._needed_mtu, watch.mtu)

    async def run_round(self) -> None:
        """Read both ends of every link, judge each, and send the probes that are called for."""
        fabric = self.fabric
        started = self.fabric.clock()
        readings = await fabric.read_for_supervision(
            CounterName.SENT, CounterName.RECEIVED, CounterName.EXCESS, CounterName.CROWDED
        )
        skew = self._read_took
        self._read_took = fabric.clock() - started
        changes = self._growth.update(readings, fabric.clock())
        dead = fabric.dead_links - fabric.alarmed_links  # which may be very lossy ones
        for index, link in enumerate(fabric.site.network.links):
            watch = self._watches[index]
            if index in dead or not {link.src, link.dst} <= changes.keys():
                watch.evidence.clear()
                watch.test = None
            elif watch.test:  # its probes are meant to be lost, so this round says nothing else
                self._advance_test(watch, self._send(index, watch.test.next_frames()))
            elif seconds := changes[link.src][0]:
                ends = changes[link.src][1], changes[link.dst][1]
                self._judge(watch, self._window(index, *ends, seconds, skew + self._read_took))
                self._send(index, self._probes(index, watch))
        async with fabric.lock:
            if changed := self._publish():
                await fabric.commit(changed, [schema.NOTES_TABLE])

    def _window(
        self, index: int, near: Readings, far: Readings, seconds: float, skew: float
    ) -> Window:
        link = self.fabric.site.network.links[index]
        (out, into) = self.fabric.site.wiring.link_ports[index]
        sent = near[CounterName.SENT][out]
        excess = near[CounterName.EXCESS][out]
        if crowded := near[CounterName.CROWDED][out].packets:
            octets = crowded * sent.octets // max(sent.packets, 1)
            excess = Count(excess.packets + crowded, excess.octets + octets)
        queueing = min(self._bucket_bytes * 8e-6 / link.capacity, seconds)
        on_its_way = link.delay + queueing + _SWITCH_DELAY + skew
        return Window(
            sent, far[CounterName.RECEIVED][into], excess, 1 + sent.packets / seconds * on_its_way
        )

    def _judge(self, watch: _Watch, window: Window) -> None:
        evidence = watch.evidence
        evidence.add(window)
        watch.rounds_to_next_test -= 1
        if watch.loss:
            if evidence.has_mended(watch.loss):
                watch.loss = 0
                evidence.clear()
        elif not watch.mtu and (loss := evidence.steady_loss):
            watch.loss = loss
            watch.test = MtuDiscovery(watch.probe, self._needed_mtu)
            evidence.clear()
        if watch.mtu or (watch.rounds_to_next_test <= 0 and evidence.has_lost_repeatedly):
            watch.test = MtuDiscovery(watch.probe, self._needed_mtu, watch.mtu)

    def _advance_test(self, watch: _Watch, has_sent: bool) -> None:
        if watch.test and not has_sent:
            had_mtu = watch.mtu
            watch.mtu = watch.test.mtu
            watch.test = None
            watch.rounds_to_next_test = _ROUNDS_BETWEEN_MTU_TESTS
            if watch.mtu or had_mtu:
                watch.loss = 0
                watch.evidence.clear()

    def _probes(self, index: int, watch: _Watch) -> list[bytes]:
        if watch.test:
            return watch.test.next_frames()
        is_avoided = watch.loss and index in self.fabric.excluded_links
        if not is_avoided and index not in self.fabric.detoured_links:
            return []
        capacity = self.fabric.site.network.links[index].capacity
        fitting = int(capacity * 1e6 / 8 * _SHORTEST_INTERVAL / 2 / _TRIAL_PROBE_BYTES)
        return [watch.probe.ljust(_TRIAL_PROBE_BYTES, b"\0")] * min(fitting, _MOST_TRIAL_PROBES)

    def _send(self, index: int, frames: list[bytes]) -> bool:
        site = self.fabric.site
        node = site.network.links[index].src
        (port, _) = site.wiring.link_ports[index]
        for frame in frames:
            self.fabric.packets.probe(node, port, frame)
        return bool(frames)

    def _hear(self, packet: PacketIn) -> None:
        if len(packet.frame) > _LARGER_THAN_ANY_PROBE:
            for watch in self._watches:
                if watch.test and packet.frame.startswith(watch.probe):
                    watch.test.hear(packet.frame)

    def _publish(self) -> set[str]:
        """Tell routing and the log. Return the switches whose notes have changed."""
        fabric = self.fabric
        changed = set()
        # A link that is too narrow stops TCP altogether.
        losses = {n: 1.0 if w.mtu else w.loss for n, w in enumerate(self._watches)}
        fabric.lossy_links = {index: loss for index, loss in losses.items() if loss}
        fabric.link_mtus = {index: w.mtu for index, w in enumerate(self._watches) if w.mtu}
        excluded = fabric.excluded_links
        for (node, port), index in fabric.site.link_at.items():
            watch = self._watches[index]
            notes = fabric.configs[node].notes
            values = {NoteKind.LINK_LOSS: round(watch.loss * 1e6), NoteKind.LINK_MTU: watch.mtu}
            for kind, value in values.items():
                if notes.pop((kind, port), 0) != value:
                    changed.add(node)
                notes |= {(kind, port): value} if value else {}
            problem = self._problem(watch, index in excluded) if losses[index] else None
            fabric.report(f"loss on the {fabric.site.link_name(index)}", problem)
        return changed

    def _problem(self, watch: _Watch, is_avoided: bool) -> str:
        action = "it is avoided" if is_avoided else "it stays in use, as there is no better way"
        if not watch.mtu:
            return f"it loses {watch.loss:.0%} of its packets, and not to its queue; {action}"
        has_label = self._needed_mtu > self.fabric.site.wiring.host_mtu
        with_label = " with its label" if has_label else ""
        return (
            f"its MTU is too small: {watch.mtu:,} bytes cross, but a full-size packet{with_label}"
            f" has {self._needed_mtu:,}; raise the MTU at both ends, or lower the hosts'; {action}"
        )
