"""The file that a scenario's masks are fitted to."""

from dataclasses import replace
from pathlib import Path

from splitway.errors import InputError
from splitway.inputs.traffic.addresses import load_traffic
from splitway.model.address_sample import AddressSample, hosts_of
from splitway.model.choices import AddressField
from splitway.model.site import Site


def with_address_sample(site: Site, path: Path, field: AddressField) -> Site:
    """Rows whose address is behind no host are left out, with a note."""
    traffic = load_traffic(path, field)
    hosts = hosts_of(traffic.addresses, site.wiring.hosts)
    notes, is_used = list(traffic.notes), (hosts >= 0) & (traffic.sizes > 0)
    if not is_used.any():
        cause = f"no {field} address lies behind a host; give the scenario `prefixes` for them"
        raise InputError(str(path), cause)
    if foreign := int((hosts < 0).sum()):
        share = traffic.sizes[hosts < 0].sum() / traffic.sizes.sum()
        notes.append(
            f"skipped {foreign:,} of the rows of {path.name}, with {share:.1%} of its bytes,"
            f" as their {field} address lies behind no host"
        )
    used = traffic[is_used]
    sample = AddressSample(field, used.addresses, used.sizes, hosts[is_used])
    return replace(site, address_sample=sample, assumptions=(*site.assumptions, *notes))
