"""`splitway masks`."""

from ipaddress import IPv4Address, IPv4Network
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from splitway.cli.options import JsonOption, SeedOption, parsed
from splitway.model.choices import AddressField
from splitway.units.quantities import parse_number

if TYPE_CHECKING:
    from splitway.algorithms.masks.solver import MaskSplit


def masks(
    ratios: Annotated[str, typer.Option(metavar="A,B,...", help="One for each of up to 16 paths.")],
    traffic: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="CSV with dst,bytes, nfdump's or tshark's; or a capture."
        ),
    ] = None,
    max_rules: Annotated[
        int | None,
        typer.Option(min=1, help="With the wildcard. By default, enough for 0.01 points."),
    ] = None,
    prefix: Annotated[str, typer.Option(help="Where the addresses lie.")] = "0.0.0.0/0",
    field: Annotated[AddressField | None, typer.Option(help="The address to split by.")] = None,
    tuples: Annotated[
        bool, typer.Option("--tuples", help="Keep to the paper's form, one tuple a path.")
    ] = False,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Find ternary rules that split addresses in given ratios.

    Example: splitway masks --ratios 5,10,25,60 --max-rules 8
    """
    from splitway.algorithms.masks.solver import solve_masks
    from splitway.cli import output
    from splitway.formats.traffic.addresses import load_traffic

    parts = [parsed("--ratios", parse_number, part) for part in ratios.replace(":", ",").split(",")]
    network = parsed("--prefix", IPv4Network, prefix)
    rows = load_traffic(traffic, field) if traffic else None
    if rows:
        output.note_all(rows.notes)
    split = solve_masks(parts, rows, max_rules=max_rules, prefix=network, tuples=tuples, seed=seed)
    if split.outside:
        left_out = f"{100 * split.outside:.3g}% of the bytes are outside {network}"
        output.complain("note", f"{left_out}, and the shares are of the rest")
    if split.warning:
        output.complain("warning", split.warning)
    if as_json:
        output.print_json(_as_json(split))
    else:
        _print_split(split, "the bytes that the rules were fitted to" if rows else "all addresses")


def _as_json(split: "MaskSplit") -> dict[str, object]:
    held_out = split.held_out_deviation
    result: dict[str, object] = {
        "rules": [
            {"value": str(IPv4Address(value)), "mask": str(IPv4Address(mask)), "path": path}
            for value, mask, path in split.rules
        ],
        "shares": split.shares,
        "targets": split.targets,
        "max_deviation_points": 100 * split.deviation,
        "held_out_deviation_points": None if held_out is None else 100 * held_out,
        "outside_prefix": split.outside,
        "warning": split.warning,
    }
    if split.tuples is not None:
        result["tuples"] = [
            {"L": mask.low, "VL": mask.vl, "VH": mask.vh, "bits": mask.testing_bits, "path": path}
            for mask, path in split.tuples
        ]
    return result


def _print_split(split: "MaskSplit", measured_on: str) -> None:
    from splitway.cli.output import print_table, say

    for form, path in split.tuples or ():
        fields = f"L: {form.low}, VL: {form.vl}, VH: {form.vh}, bits: {form.testing_bits}"
        say(f"path {path}: {{{fields}}}")
    rules = [
        (str(IPv4Address(value)), str(IPv4Address(mask)), str(path))
        for value, mask, path in split.rules
    ]
    print_table(("Value", "Mask", "Path"), rules, left=2)
    shares = [
        (str(path), f"{target:.3%}", f"{share:.3%}")
        for path, (target, share) in enumerate(zip(split.targets, split.shares, strict=True))
    ]
    print_table(("Path", "Wanted", "Share"), shares)
    say(f"Worst deviation: {100 * split.deviation:.4f} points, over {measured_on}")
    if split.held_out_deviation is not None:
        points = 100 * split.held_out_deviation
        say(f"On a quarter of the rows, with rules fitted to the rest: {points:.4f} points")
