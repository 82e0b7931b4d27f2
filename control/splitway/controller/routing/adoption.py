"""Takes over what an earlier controller left in the switches."""

from collections import Counter
from collections.abc import Mapping

from splitway.algorithms.labels.allocator import LabelAllocator
from splitway.algorithms.labels.paths import Lsp
from splitway.model.forwarding import LAST_LABEL, Group, Hop, SwitchConfig, Verdict
from splitway.model.plan import Shares
from splitway.model.site import Site

_Configs = Mapping[str, SwitchConfig]


def adopt_labels(allocator: LabelAllocator, site: Site, held: _Configs) -> None:
    """Enter each label with as much of its paths as is whole. The most used are the current ones.

    What an interrupted update left unfinished is not entered, so it gets deleted.
    """
    egresses = {
        label: node
        for node, config in held.items()
        for label, target in config.labels.items()
        if target is Verdict.POP and node in site.wiring.hosts_at
    }
    seen = {
        n for config in held.values() for n in (*config.labels, *config.groups) if n <= LAST_LABEL
    }
    for label in sorted(seen):
        egress = egresses.get(label)
        allocator.adopt(
            label, Lsp(egress, _whole_part(label, egress, site, held)) if egress else None
        )
    for egress, hosts in site.wiring.hosts_at.items():
        routed = Counter(config.routes.get(hosts[0].prefixes[0]) for config in held.values())
        for target, _ in routed.most_common():
            if isinstance(target, int) and egresses.get(target) == egress:
                allocator.make_current(egress, target)
                break


def _whole_part(label: int, egress: str, site: Site, held: _Configs) -> dict[str, Shares]:
    """The shares of the nodes from which every way leads to the egress."""
    links = site.link_at
    waiting: dict[str, Shares] = {}
    for node, config in held.items():
        target = config.labels.get(label)
        group = Group((target,)) if isinstance(target, Hop) else config.groups.get(label)
        if node == egress or not group:
            continue
        shares = group.shares or dict.fromkeys(group.hops, 1.0)
        is_whole = shares.keys() == group.hops and abs(sum(shares.values()) - 1) < 1e-6
        if is_whole and all(hop.label == label and (node, hop.next_hop) in links for hop in shares):
            waiting[node] = {links[node, hop.next_hop]: share for hop, share in shares.items()}
    whole: dict[str, Shares] = {}
    accepting = {egress}
    newest = [egress]
    while newest:
        heads = site.network.links
        newest = [n for n, out in waiting.items() if all(heads[x].dst in accepting for x in out)]
        whole |= {node: waiting.pop(node) for node in newest}
        accepting.update(node for node in newest if label in held[node].labels)
    return whole
