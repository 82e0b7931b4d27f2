"""Measured traffic by address, set against the hosts that the addresses lie behind."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from splitway.model.choices import AddressField
from splitway.model.prefixes import netmask
from splitway.model.wiring import Host


@dataclass(frozen=True)
class AddressSample:
    """Rows of an address, its bytes, and the index of its host in the wiring."""

    field: AddressField
    addresses: NDArray[np.uint32]
    sizes: NDArray[np.float64]
    hosts: NDArray[np.int64]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AddressSample) and all(
            np.array_equal(own, vars(other)[name]) for name, own in vars(self).items()
        )


def hosts_of(addresses: NDArray[np.uint32], hosts: Sequence[Host]) -> NDArray[np.int64]:
    """For each address, the index of the host with the longest prefix that holds it, or -1."""
    by_length: dict[int, dict[int, int]] = {}
    for number, host in enumerate(hosts):
        for prefix in host.prefixes:
            by_length.setdefault(prefix.prefixlen, {})[int(prefix.network_address)] = number
    found = np.full(len(addresses), -1)
    for length in sorted(by_length):  # so that a longer prefix overrides a shorter one
        networks, owners = np.array(sorted(by_length[length].items())).T
        masked = addresses.astype(np.int64) & netmask(length)
        places = networks.searchsorted(masked).clip(max=len(networks) - 1)
        found = np.where(networks[places] == masked, owners[places], found)
    return found
