"""`splitway simulate`."""

from splitway.cli.options import (
    DemandsOption,
    JsonOption,
    LinkRateOption,
    PlanOption,
    ScenarioArgument,
    SeedOption,
)


def simulate(
    scenario: ScenarioArgument,
    demands: DemandsOption = None,
    plan: PlanOption = None,
    link_rate: LinkRateOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Run a scenario and its controller in virtual time.

    Example: splitway simulate topo/congestion.yaml
    """
    import asyncio

    from splitway.cli import output, simulation_view
    from splitway.cli.loading import fit_for_simulation, load
    from splitway.experiments import simulation
    from splitway.experiments.workload import scenario_flows

    loaded = load(scenario, seed, link_rate, demands, plan)
    loaded = loaded if link_rate else fit_for_simulation(loaded)
    flows = scenario_flows(loaded, seed)
    with output.show_progress() as progress:
        result = asyncio.run(simulation.simulate(loaded, flows, progress))
    if as_json:
        output.print_json(simulation_view.as_json(result))
    else:
        simulation_view.print_side_by_side({"Result": result})
