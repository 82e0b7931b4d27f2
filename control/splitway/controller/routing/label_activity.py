"""Finds the retired labels that are still in use, without reading any other label's counter."""

from collections import defaultdict

from splitway.algorithms.labels.allocator import LabelAllocator
from splitway.controller.core.fabric import Fabric
from splitway.p4runtime.entries import Key
from splitway.pipeline.counters import CounterName


class LabelActivity:
    """Watches each retired label's counter at its egress, where all that it delivers is counted.

    While the egress does not answer, the label's other switches are asked instead.
    """

    def __init__(self, fabric: Fabric) -> None:
        self._fabric = fabric
        self._packets: dict[tuple[str, Key], int] = {}  # at the last call, by node and entry

    async def idle_labels(self, allocator: LabelAllocator) -> set[int]:
        """The retired labels that have carried nothing since the last call.

        One whose counter cannot be read may be in use.
        """
        fabric = self._fabric
        idle = set(allocator.retired)
        wanted: defaultdict[str, list[Key]] = defaultdict(list)
        for label in allocator.retired:
            lsp = allocator.installed[label]
            nodes = lsp.nodes - fabric.down if lsp.egress in fabric.down else [lsp.egress]
            for node in nodes:
                if label in fabric.configs[node].labels:
                    wanted[node].append((label,))
        counts = await fabric.read_entries(CounterName.LABELS, wanted)
        earlier = self._packets
        self._packets = {}
        for node, keys in wanted.items():
            for key in keys:
                count = counts.get(node, {}).get(key)
                if count is not None:
                    self._packets[node, key] = count.packets
                if count is None or count.packets != earlier.get((node, key), 0):
                    idle.difference_update(key)
        return idle

    def labels_steered_to(self) -> set[object]:
        """What the egresses' and the exact flows' entries lead to. A label's group has its id."""
        targets: set[object] = set()
        for config in self._fabric.configs.values():
            targets.update(config.flows.values(), config.egresses.values())
        return targets
