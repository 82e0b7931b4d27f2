"""`splitway simulate`."""

from splitway.cli.options import JsonOption, LinkRateOption, ScenarioArgument, SeedOption


def simulate(
    scenario: ScenarioArgument,
    link_rate: LinkRateOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Run a scenario and its controller in virtual time.

    Example: splitway simulate topo/congestion.yaml
    """
    import asyncio

    from splitway.cli import output, simulation_view
    from splitway.cli.loading import load_for_simulation
    from splitway.experiments import simulation

    loaded = load_for_simulation(scenario, seed, link_rate)
    flows = simulation.scenario_flows(loaded, seed)
    with output.show_progress() as progress:
        result = asyncio.run(simulation.simulate(loaded, flows, progress))
    if as_json:
        output.print_json(simulation_view.as_json(result))
    else:
        simulation_view.print_side_by_side({"Result": result})
