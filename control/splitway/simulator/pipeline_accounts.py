"""What the observer reads from the counters and tables of Splitway's own pipeline."""

import functools
from collections import Counter
from collections.abc import Sequence

from splitway.p4runtime.switch import Switch
from splitway.p4runtime.wire import EncodedUpdate
from splitway.pipeline import counters, schema
from splitway.pipeline.compiled import pipeline_codec, pipeline_config
from splitway.pipeline.counters import CounterName, Counts
from splitway.simulator.accounts import Entries, SwitchTotals
from splitway.simulator.control import SimulatedControl
from splitway.simulator.engine.hosts import Hosts
from splitway.simulator.engine.network import Losses, SimulatedNetwork
from splitway.simulator.engine.switch import BY_PIPELINE
from splitway.simulator.results import PacketCounts
from splitway.simulator.splits import Split, SplitMeter
from splitway.simulator.transports import ObservingTransport


class PipelineAccounts:
    """The `Accounts` of Splitway's pipeline. Its reads are none of the controller's messages."""

    def __init__(self, network: SimulatedNetwork, control: SimulatedControl, hosts: Hosts) -> None:
        self._network = network
        self._control = control
        self._hosts = hosts
        self._may_mark = control.scenario.traffic.marking_threshold is not None
        self._from_restarted: dict[CounterName, Counter[str]] = {
            CounterName.DROPS: Counter(),
            CounterName.PIN_EVENTS: Counter(),
            CounterName.ECN_MARKED: Counter(),
        }
        self._split_meters = {node: SplitMeter(node) for node in network.switches}
        self._readers = {
            node: Switch(node, ObservingTransport(switch), pipeline_config())
            for node, switch in network.switches.items()
        }
        for node, switch in network.switches.items():
            switch.before_write = functools.partial(self._before_write, node)

    def note_losses(self, losses: Losses) -> None:
        """The counters say all that is wanted."""

    def catch_up(self) -> None:
        """Nothing waits on time."""

    async def before_restart(self, node: str) -> None:
        """Keep the counts that a switch is about to lose."""
        for counter, kept in self._from_restarted.items():
            kept.update(await self._packets_in(node, counter))
        await self._count_splits(node)

    def end_warmup(self) -> None:
        """Leave the warm-up out of the splits."""
        for meter in self._split_meters.values():
            meter.clear()

    def entries(self) -> Entries:
        """The labels, and those with the exact flows."""
        labels = self._entry_counts(schema.LABELS_TABLE)
        flows = self._entry_counts(schema.FLOWS_TABLE)
        return Entries(labels, {node: labels[node] + flows[node] for node in labels})

    async def totals(self, lost: Counter[str]) -> SwitchTotals:
        """The totals, with the pipeline's own reasons for what it dropped."""
        drops = self._from_restarted[CounterName.DROPS] + lost
        del drops[BY_PIPELINE]  # the switches' counters have them, by a finer reason
        pin_events = self._from_restarted[CounterName.PIN_EVENTS].copy()
        marked = self._from_restarted[CounterName.ECN_MARKED].total()
        for node in self._network.switches:
            drops += await self._packets_in(node, CounterName.DROPS)
            pin_events += await self._packets_in(node, CounterName.PIN_EVENTS)
            if self._may_mark:
                marked += (await self._packets_in(node, CounterName.ECN_MARKED)).total()
            await self._count_splits(node)
        packets = PacketCounts(
            sent=self._hosts.packets_sent + self._control.errors_sent,
            received=self._hosts.packets_received,
            dropped=dict(drops),
            in_flight=self._hosts.packets_in_flight() + self._control.packets_held,
        )
        return SwitchTotals(packets, marked, pin_events)

    def splits(self) -> tuple[Split, ...]:
        """Those that have had traffic between the warm-up and the last `totals`."""
        return tuple(split for meter in self._split_meters.values() for split in meter.splits())

    def findings(self) -> None:
        """There is no user's program."""

    async def _before_write(self, node: str, updates: Sequence[EncodedUpdate]) -> None:
        """Close the count under the old shares, if this write may change them.

        The paths' entries hold the wanted shares, so no share changes without one of them.
        """
        if self._readers[node].codec.writes_to(schema.PATHS_TABLE, updates):
            await self._count_splits(node)
            self._split_meters[node].expect(self._control.fabric.configs[node])

    async def _count_splits(self, node: str) -> None:
        self._split_meters[node].count(await self._read(node, CounterName.PATHS))

    def _entry_counts(self, table: str) -> dict[str, int]:
        name = pipeline_codec().tables[table].full_name
        switches = self._network.switches.items()
        return {node: switch.device.entry_count(name) for node, switch in switches}

    async def _packets_in(self, node: str, counter: CounterName) -> Counter[str]:
        counts = await self._read(node, counter)
        return Counter({name: count.packets for name, count in counts.items()})

    async def _read(self, node: str, counter: CounterName) -> Counts:
        if not self._network.switches[node].device.has_pipeline:
            return {}
        ports = self._control.fabric.configs[node].ports
        readings = await counters.read(self._readers[node], [counter], ports)
        return readings[counter]
