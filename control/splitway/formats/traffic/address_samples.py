"""The file that a scenario's masks are fitted to."""

from dataclasses import replace
from pathlib import Path

from splitway.errors import InputError
from splitway.formats.traffic.addresses import load_traffic
from splitway.model.address_sample import AddressSample, hosts_of
from splitway.model.choices import AddressField
from splitway.model.martians import UnusableAddresses
from splitway.model.site import Site

_UNUSABLE = "a broadcast, a multicast, a martian or a gateway"


def with_address_sample(site: Site, path: Path, field: AddressField) -> Site:
    """Give a site the sample in a file. Rows that no flow could have are left out, with a note."""
    traffic = load_traffic(path, field)
    hosts = hosts_of(traffic.addresses, site.wiring.hosts)
    is_foreign = hosts < 0
    is_unusable = ~is_foreign & UnusableAddresses(site.wiring.hosts).among(traffic.addresses)
    is_used = ~is_foreign & ~is_unusable & (traffic.sizes > 0)
    if not is_used.any():
        cause = f"no {field} address lies behind a host; give the scenario `prefixes` for them"
        if is_unusable.any():
            cause = f"each {field} address that lies behind a host is {_UNUSABLE}"
        raise InputError(str(path), cause)
    notes = list(traffic.notes)
    for is_skipped, why in ((is_unusable, f"is {_UNUSABLE}"), (is_foreign, "lies behind no host")):
        if is_skipped.any():
            share = traffic.sizes[is_skipped].sum() / traffic.sizes.sum()
            notes.append(
                f"skipped {is_skipped.sum():,} of the rows of {path.name},"
                f" with {share:.1%} of its bytes, as their {field} address {why}"
            )
    used = traffic[is_used]
    sample = AddressSample(field, used.addresses, used.sizes, hosts[is_used])
    return replace(site, address_sample=sample, assumptions=(*site.assumptions, *notes))
