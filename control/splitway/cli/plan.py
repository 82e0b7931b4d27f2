"""`splitway plan`."""

from typing import Annotated

import typer

from splitway.cli.options import JsonOption, NetworkArgument, SeedOption
from splitway.model.choices import Method


def plan(
    network: NetworkArgument,
    method: Annotated[Method, typer.Option(help="How to plan.")] = Method.OPTIMAL,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Compute split ratios, and the load that they give.

    Example: splitway plan sndlib/abilene --method optimal
    """
    from splitway.cli import output, plan_view
    from splitway.cli.loading import load
    from splitway.planning.planner import make_plan

    site = load(network, seed).site
    result = make_plan(site.network, site.demands, method)
    if as_json:
        output.print_json({**plan_view.as_json(result), "assumptions": site.assumptions})
    else:
        plan_view.print_plan(result)
