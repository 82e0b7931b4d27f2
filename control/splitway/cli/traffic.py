"""`splitway traffic`."""

from ipaddress import IPv4Address
from pathlib import Path
from typing import Annotated

import typer

from splitway.cli.options import PrefixesOption, SeedOption


def traffic(
    file: Annotated[Path, typer.Argument(help="The CSV file to write.")],
    flows: Annotated[int, typer.Option(min=1, max=10_000_000, help="How many.")] = 1_000_000,
    prefixes: PrefixesOption = None,
    seed: SeedOption = 0,
) -> None:
    """Generate a backbone's flows, as input for `splitway masks`.

    Example: splitway traffic flows.csv --flows 100000
    """
    import numpy as np

    from splitway.cli.loading import load_prefix_list
    from splitway.formats.exports.files import write_file
    from splitway.traffic.backbone import backbone_flows, popular_prefixes

    generator = np.random.default_rng(seed)
    popular = popular_prefixes(generator, load_prefix_list(prefixes) if prefixes else None)
    made = backbone_flows(popular, flows, generator)
    columns = (made.traffic.addresses, made.traffic.sizes, made.starts, made.rates)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    lines = (
        f"{IPv4Address(address)},{size:.0f},{start:.4f},{rate:g}\n"
        for address, size, start, rate in rows
    )
    write_file(file, "dst,bytes,start,rate\n" + "".join(lines))
