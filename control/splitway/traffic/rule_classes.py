"""Makes each rule that states a `fraction` match that much of the flows between its ends.

Random flows have no DSCP and no well-known port, so such a rule would otherwise get nothing of the
room that the plan keeps for it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from ipaddress import IPv4Network

import numpy as np
from numpy.typing import NDArray

from splitway.model.flows import Flow, FlowBatch, in_groups
from splitway.model.forwarding import FiveTuple
from splitway.model.martians import UnusableAddresses
from splitway.model.settings.rules import RuleSettings
from splitway.model.wiring import Wiring
from splitway.traffic.flows import EPHEMERAL_PORTS, FlowDrawer
from splitway.traffic.frames import TCP, UDP

_Rows = NDArray[np.int64]
"""A row for each flow, with these columns."""
_SRC, _DST, _PROTOCOL, _SRC_PORT, _DST_PORT, _DSCP, _SENDER, _RECEIVER = range(8)

_NO_RULE = -1
_EVERYTHING = RuleSettings(action="drop")
_SAMPLES = 20_000
_MOST_DRAWS = 64
_TOLERANCE = 0.02  # a share that is further than this from its fraction gets a note
# Its multiples fall evenly between 0 and 1, so that even a few flows are divided as is wanted.
_GOLDEN_RATIO = (5**0.5 - 1) / 2


class RuleClasses:
    """Changes the headers of flows, so that each rule matches the fraction that it states.

    A rule that states none keeps the flows that it matches as they are.
    """

    def __init__(
        self, rules: Sequence[RuleSettings], wiring: Wiring, protocol: int, seed: int
    ) -> None:
        self._wiring = wiring
        self._numbers = {host.name: number for number, host in enumerate(wiring.hosts)}
        self._nodes = np.array([host.node for host in wiring.hosts])
        generator = np.random.default_rng([seed, 2])
        pairs = dict.fromkeys(_ends(rule) for rule in rules if rule.fraction is not None)
        self._pairs = {pair: _Pair(pair, rules, wiring, protocol, generator) for pair in pairs}

    def apply(self, flows: Iterable[Flow | FlowBatch]) -> Iterator[Flow | FlowBatch]:
        """The same flows, with the same times and sizes, between the same nodes."""
        for group in in_groups(flows):
            if isinstance(group, FlowBatch):
                yield self._batch(group)
            else:
                yield from self._singles(group)

    def notes(self) -> Iterator[str]:
        """A note for each fraction that no choice of addresses, ports and DSCP can give."""
        for pair in self._pairs.values():
            yield from pair.notes()

    def _batch(self, batch: FlowBatch) -> FlowBatch:
        rows = _rows_of(batch)
        for (src, dst), pair in self._pairs.items():
            is_own = (self._nodes[batch.senders] == src) & (self._nodes[batch.receivers] == dst)
            rows[is_own] = pair.divided(rows[is_own])
        return replace(
            batch,
            tuples=rows[:, :_DSCP],
            dscps=rows[:, _DSCP],
            senders=rows[:, _SENDER],
            receivers=rows[:, _RECEIVER],
        )

    def _singles(self, flows: Sequence[Flow]) -> Iterator[Flow]:
        hosts = self._wiring.hosts
        rows = _rows_of(self._batch(FlowBatch.of(flows, self._numbers)))
        for flow, row in zip(flows, rows.tolist(), strict=True):
            yield flow._replace(
                five_tuple=FiveTuple(*row[:_DSCP]),
                dscp=row[_DSCP],
                sender=hosts[row[_SENDER]],
                receiver=hosts[row[_RECEIVER]],
            )


class _Pair:
    """Divides the flows from one node to another into classes.

    There is a class for each rule with a fraction, by its position among the rules, and one for the
    flows that match no rule. A flow is free to change unless another rule is its first match.
    """

    def __init__(
        self,
        pair: tuple[str, str],
        rules: Sequence[RuleSettings],
        wiring: Wiring,
        protocol: int,
        generator: np.random.Generator,
    ) -> None:
        self._pair = pair
        self._wiring = wiring
        self._generator = generator
        self._unusable = UnusableAddresses(wiring.hosts)
        self._rules = {position: rule for position, rule in enumerate(rules) if _is_met(rule, pair)}
        self._fractions = {
            position: rule.fraction
            for position, rule in self._rules.items()
            if rule.fraction is not None
        }
        self._classes = [*self._fractions, _NO_RULE]
        zeros = np.zeros(_SAMPLES, np.int64)
        drawer = FlowDrawer(wiring, [pair], protocol)
        self._sample = _rows_of(drawer.draw(np.zeros(_SAMPLES), zeros, zeros, generator))
        self._free_share = np.isin(self._first_matches(self._sample), self._classes).mean()
        self._divided_so_far = 0

    def divided(self, rows: _Rows) -> _Rows:
        """The flows, each changed as little as puts it in the class whose turn it is."""
        rows = rows.copy()
        matches = self._first_matches(rows)
        free = np.flatnonzero(np.isin(matches, self._classes))
        turns = self._divided_so_far + 0.5 + np.arange(len(free))
        self._divided_so_far += len(free)
        places = turns * _GOLDEN_RATIO % 1 * self._free_share
        classes = np.cumsum(list(self._fractions.values())).searchsorted(places, "right")
        for number, position in enumerate(self._classes):
            misplaced = free[(classes == number) & (matches[free] != position)]
            self._move(rows, misplaced, position)
        return rows

    def notes(self) -> Iterator[str]:
        matches = self._first_matches(self.divided(self._sample))
        for position, fraction in self._fractions.items():
            share = (matches == position).mean()
            if abs(share - fraction) > _TOLERANCE:
                yield (
                    f"rule {position + 1} has a fraction of {fraction:.0%}, but will match "
                    f"{share:.0%} of the flows from {self._pair[0]} to {self._pair[1]}"
                )

    def _move(self, rows: _Rows, misplaced: NDArray[np.intp], position: int) -> None:
        """Change flows until the rule at `position` is their first match, or else leave them."""
        rule = self._rules.get(position, _EVERYTHING)
        for draw in range(_MOST_DRAWS):
            if not len(misplaced):
                return
            changed = rows[misplaced]
            if draw:  # the first try keeps the addresses, which may be from a measured sample
                self._draw_end(changed, _SENDER, _SRC, self._pair[0], rule.src)
                self._draw_end(changed, _RECEIVER, _DST, self._pair[1], rule.dst)
            for column, ports in ((_SRC_PORT, rule.src_port), (_DST_PORT, rule.dst_port)):
                low, high = ports or (EPHEMERAL_PORTS[0], EPHEMERAL_PORTS[-1])
                changed[:, column] = self._generator.integers(low, high + 1, len(changed))
            changed[:, _DSCP] = rule.dscp or 0
            if rule.protocol:
                changed[:, _PROTOCOL] = rule.protocol
            is_placed = self._first_matches(changed) == position
            is_placed &= ~self._unusable.among(changed[:, :_PROTOCOL]).any(axis=1)
            rows[misplaced[is_placed]] = changed[is_placed]
            misplaced = misplaced[~is_placed]

    def _draw_end(
        self, rows: _Rows, host_column: int, address_column: int, node: str, within: IPv4Network
    ) -> None:
        """Give flows a host of a node and an address behind it, if it has any `within` a prefix."""
        overlaps = [
            (number, prefix if prefix.subnet_of(within) else within)
            for number, host in enumerate(self._wiring.hosts)
            if host.node == node
            for prefix in host.prefixes
            if prefix.overlaps(within)
        ]
        if overlaps:
            choices = [
                (number, int(prefix.network_address), prefix.num_addresses)
                for number, prefix in overlaps
            ]
            hosts, firsts, sizes = self._generator.choice(choices, len(rows)).T
            rows[:, host_column] = hosts
            rows[:, address_column] = firsts + self._generator.integers(sizes)

    def _first_matches(self, rows: _Rows) -> NDArray[np.int64]:
        """The position of the first rule that each flow matches, or `_NO_RULE`."""
        positions = np.full(len(rows), _NO_RULE)
        for position, rule in reversed(self._rules.items()):
            positions[_matches(rule, rows)] = position
        return positions


def _matches(rule: RuleSettings, rows: _Rows) -> NDArray[np.bool_]:
    matches = np.ones(len(rows), bool)
    for column, prefix in ((_SRC, rule.src), (_DST, rule.dst)):
        matches &= rows[:, column] & int(prefix.netmask) == int(prefix.network_address)
    for column, value in ((_PROTOCOL, rule.protocol), (_DSCP, rule.dscp)):
        if value is not None:
            matches &= rows[:, column] == value
    for column, ports in ((_SRC_PORT, rule.src_port), (_DST_PORT, rule.dst_port)):
        if ports:
            matches &= np.isin(rows[:, _PROTOCOL], (TCP, UDP))
            matches &= (ports[0] <= rows[:, column]) & (rows[:, column] <= ports[1])
    return matches


def _rows_of(batch: FlowBatch) -> _Rows:
    dscps = np.zeros(len(batch), np.int64) if batch.dscps is None else batch.dscps
    return np.column_stack((batch.tuples, dscps, batch.senders, batch.receivers))


def _is_met(rule: RuleSettings, pair: tuple[str, str]) -> bool:
    """Whether the flows from one node to another are looked up against a rule."""
    if rule.paths:
        return _ends(rule) == pair
    return rule.applies_at(pair[0])


def _ends(rule: RuleSettings) -> tuple[str, str]:
    return rule.paths[0][0], rule.paths[0][-1]
