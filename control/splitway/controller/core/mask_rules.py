"""Chooses the address masks of every switch that splits on the way to an egress."""

import functools
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from splitway.algorithms.masks.fitted_series import fitted_in_series
from splitway.algorithms.masks.rules import MaskRule, uniform_bits, varying_bits
from splitway.algorithms.masks.series import Onward, rules_in_series
from splitway.model.settings.splitting import Splitter
from splitway.model.site import Site
from splitway.model.wiring import Host

RulesByNode = Mapping[str, tuple[MaskRule, ...]]

_FINEST_FOR_UNIFORM = 1e-4
_FITS_KEPT = 1024
_LEAST_WEIGHT = 1e-6  # of all the demand: a source without any must still get masks that suit it


class MaskMaker:
    """Makes the rules of the `masks` splitter.

    If the splitter names a sample of traffic, masks are fitted to it. Otherwise, addresses are
    taken to be uniform.
    """

    def __init__(self, site: Site, splitter: Splitter) -> None:
        self._site = site
        self._splitter = splitter
        self._numbers = {host.name: number for number, host in enumerate(site.wiring.hosts)}
        self._fitted = functools.lru_cache(_FITS_KEPT)(self._fit)
        self._address_bits = functools.cache(_address_bits)

    def rules(
        self,
        onward: Onward,
        masking: Collection[str],
        senders: Sequence[Host],
        receivers: Sequence[Host],
    ) -> tuple[RulesByNode, int]:
        """The rules of the `masking` nodes, and the bits of the address that vary."""
        splitter = self._splitter
        if splitter.kind != "masks" or not masking:
            return {}, 0
        hosts = senders if splitter.field == "src" else receivers
        uniform, varying = self._address_bits(tuple(hosts))
        sources = {host.node for host in senders}
        tolerance = min(splitter.accuracy / 100, _FINEST_FOR_UNIFORM)
        rules = rules_in_series(onward, sources, masking, uniform, splitter.rules, tolerance)
        if rules and splitter.traffic:
            paths = tuple((node, tuple(hops)) for node, hops in sorted(onward.items()))
            rules |= self._fitted(paths, frozenset(masking), tuple(senders), tuple(receivers))
        return rules, varying

    def _fit(
        self,
        onward: Sequence[tuple[str, Sequence[tuple[str, float]]]],
        masking: Collection[str],
        senders: Sequence[Host],
        receivers: Sequence[Host],
    ) -> RulesByNode:
        """The rules that best split the sample of traffic.

        The sample does not say where a row enters or leaves, so the demands weigh the sources.
        """
        site = self._site
        splitter = self._splitter
        sample = site.address_sample
        assert sample
        is_by_source = splitter.field == "src"
        egress = receivers[0].node
        senders = [host for host in senders if host.node != egress]
        rows = self._is_behind(sample.hosts, senders if is_by_source else receivers)
        hosts = sample.hosts[rows]
        sizes = sample.sizes[rows]
        rates = {host.node: site.demands.get((host.node, egress), 0) for host in senders}
        least_weight = _LEAST_WEIGHT * (sum(rates.values()) or 1)
        entering = {}
        for node, rate in rates.items():
            sent = sizes
            if is_by_source:
                sent = sizes * self._is_behind(hosts, site.wiring.hosts_at[node])
            entering[node] = sent * ((rate + least_weight) / (sent.sum() or 1))
        addresses = sample.addresses[rows]
        tolerance = splitter.accuracy / 100
        return fitted_in_series(
            dict(onward), addresses, entering, masking, splitter.rules, tolerance
        )

    def _is_behind(self, numbers: np.ndarray, hosts: Sequence[Host]) -> np.ndarray:
        return np.isin(numbers, [self._numbers[host.name] for host in hosts])


def _address_bits(hosts: Sequence[Host]) -> tuple[int, int]:
    """The bits of some hosts' addresses that are taken to be uniform, and all that vary."""
    prefixes = [prefix for host in hosts for prefix in host.prefixes]
    return uniform_bits(prefixes), varying_bits(prefixes)
