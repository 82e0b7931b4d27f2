"""Takes over what an earlier controller left in the switches."""

from collections import Counter
from collections.abc import Mapping

from splitway.algorithms.labels.allocator import LabelAllocator
from splitway.algorithms.labels.fec import EgressFec, PathFec
from splitway.algorithms.labels.paths import Lsp
from splitway.controller.core.group_ids import is_label_group, label_group_id
from splitway.model.forwarding import Group, Hop, SwitchConfig, Verdict
from splitway.model.plan import Shares
from splitway.model.site import Site

_Configs = Mapping[str, SwitchConfig]

_SHARE_ROUNDING = 1e-6


def adopt_labels(allocator: LabelAllocator, site: Site, held: _Configs) -> None:
    """Enter each label that the switches hold, with as much of its LSP as is whole.

    An egress's current label is the one to which most switches route it. What an interrupted
    update left unfinished is not entered, so it gets deleted.
    """
    egresses = {
        label: node
        for node, config in held.items()
        for label, target in config.labels.items()
        if target is Verdict.POP and node in site.wiring.hosts_at
    }
    seen: set[int] = set()
    for config in held.values():
        seen.update(config.labels, filter(is_label_group, config.groups))
    for label in sorted(seen):
        egress = egresses.get(label)
        lsp = Lsp(egress, _whole_part(label, egress, site, held)) if egress else None
        allocator.adopt(label, lsp)
    for egress in site.wiring.hosts_at:
        number = site.network.switch_numbers[egress]
        routed = Counter(config.egresses.get(number) for config in held.values())
        for target, _ in routed.most_common():
            if isinstance(target, int) and egresses.get(target) == egress:
                allocator.make_current(EgressFec(egress), target)
                break


def adopt_explicit_paths(allocator: LabelAllocator, explicit: Mapping[PathFec, Lsp]) -> None:
    """Give each explicit path an adopted label that has just its LSP, if there is one."""
    for fec, lsp in explicit.items():
        for label in allocator.retired:
            if allocator.installed[label] == lsp:
                allocator.make_current(fec, label)
                break


def _whole_part(label: int, egress: str, site: Site, held: _Configs) -> dict[str, Shares]:
    """The shares of the nodes from which every way leads to the egress."""
    waiting = {}
    for node, config in held.items():
        shares = _held_shares(label, node, config, site)
        if shares and node != egress:
            waiting[node] = shares
    links = site.network.links
    whole: dict[str, Shares] = {}
    accepting = {egress}  # the nodes that take the label, and are known to deliver it
    while True:
        upstream = [
            node
            for node, shares in waiting.items()
            if all(links[link].dst in accepting for link in shares)
        ]
        if not upstream:
            return whole
        for node in upstream:
            whole[node] = waiting.pop(node)
            if label in held[node].labels:
                accepting.add(node)


def _held_shares(label: int, node: str, config: SwitchConfig, site: Site) -> Shares | None:
    """How a switch forwards a label, if its entries are complete and keep that label."""
    target = config.labels.get(label)
    group = (
        Group((target,)) if isinstance(target, Hop) else config.groups.get(label_group_id(label))
    )
    if not group:
        return None
    shares = group.shares or dict.fromkeys(group.hops, 1.0)
    is_complete = shares.keys() == group.hops and abs(sum(shares.values()) - 1) < _SHARE_ROUNDING
    stays_on_lsp = all(
        hop.label == label and (node, hop.next_hop) in site.link_at for hop in shares
    )
    if not (is_complete and stays_on_lsp):
        return None
    return {site.link_at[node, hop.next_hop]: share for hop, share in shares.items()}
