"""Plans that are made on one series and kept through the next, against each matrix's optimum."""

import argparse
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import splitway
from splitway.algorithms.planning.linear import Floats, LinearProgram
from splitway.algorithms.planning.optimal import flow_matrix
from splitway.cli.output import print_table
from splitway.model.matrices import DemandSeries
from splitway.model.network import Demands, Network
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings

SEEDS = range(3)

_Row = tuple[str, list[tuple[float, float]], float]


def ratios(scenario: Scenario) -> tuple[float, float]:
    """The mean and the worst ratio of the MLU to the optimum, for each matrix as it arrives."""
    return splitway.assess(scenario).over_optimum(before=True)


def optimums(network: Network, series: DemandSeries) -> Floats:
    """The least MLU of each matrix."""
    return np.array([splitway.make_plan(network, each, "ecmp").lower_bound for each in series])


def best_by_pair(network: Network, series: DemandSeries) -> Floats:
    """The fraction of each pair on each link that has exactly the least mean ratio on the series.

    This routes by source as well, so on these matrices no routing by destination can do better.
    """
    pairs = len(series.pairs)
    links = len(network.links)
    nodes = len(network.nodes)
    capacities = np.array([link.capacity for link in network.links])
    whole = flow_matrix(network, pairs)
    parts = [tuple(each[whole[0] < pairs * nodes] for each in whole)]
    flows = np.arange(pairs * links)
    pair, link = np.divmod(flows, links)
    for number, rates in enumerate(series.rates / optimums(network, series)[:, None]):
        first = pairs * nodes + number * links
        parts.append((first + link, flows, rates[pair] / capacities[link]))
        parts.append(
            (first + np.arange(links), np.full(links, len(flows) + number), -np.ones(links))
        )
    supply = np.zeros((pairs, nodes))
    for row, ends in zip(supply, series.pairs, strict=True):
        row[[network.numbers[end] for end in ends]] = 1, -1
    rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
    program = LinearProgram(
        np.append(np.full(len(flows), 1e-7), np.ones(len(series))),
        (rows, columns, values),
        np.append(supply, np.full(len(series) * links, -np.inf)),
        np.append(supply, np.zeros(len(series) * links)),
    )
    program.use_interior_point()
    return np.asarray(program.solve()[: len(flows)].reshape(pairs, links) / capacities)


def rows(first: Scenario, second: Scenario) -> Iterator[_Row]:
    """Each routing's name, its ratios for each seed, and the most seconds that planning took."""
    network = first.site.network
    series = first.site.series
    later = second.site.series
    assert series and later
    routings: list[tuple[str, str, Demands | DemandSeries, Sequence[int]]] = [
        ("ecmp", "ecmp", first.site.demands, [0]),
        ("optimal, for the mean", "optimal", first.site.demands, [0]),
        *((method, method, series, SEEDS) for method in ("optimal", "sote", "weights", "fixed")),
    ]
    for name, method, demands, seeds in routings:
        found = []
        longest = 0.0
        for seed in seeds:
            started = time.perf_counter()
            plan = splitway.make_plan(network, demands, method, seed=seed)
            longest = max(longest, time.perf_counter() - started)
            found.append(ratios(replace(second, plan=plan)))
        yield name, found, longest
    for history in (1, 24):
        policy = PolicySettings.model_validate(
            {"routing": {"kind": "adaptive", "history": history, "floor": 0}}
        )
        yield f"adaptive, history {history}", [ratios(replace(second, policy=policy))], 0
    started = time.perf_counter()
    used = best_by_pair(network, series)
    tried_on = {"exact, by pair": later, "the same, on the first series": series}
    for name, matrices in tried_on.items():
        fractions = used[[series.pairs.index(pair) for pair in matrices.pairs]]
        over = (matrices.rates @ fractions).max(axis=1) / optimums(network, matrices)
        yield name, [(over.mean(), over.max())], time.perf_counter() - started


def main() -> None:
    """Print a row for each routing, with the range over the seeds."""
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("network", "first", "second"):
        parser.add_argument(name, type=Path)
    options = parser.parse_args()
    first = splitway.load_scenario(options.network, demands=options.first)
    second = splitway.load_scenario(options.network, demands=options.second)

    def span(values: tuple[float, ...]) -> str:
        return " to ".join(dict.fromkeys(f"{each:.3f}" for each in (min(values), max(values))))

    table = []
    for name, by_seed, seconds in rows(first, second):
        means, worsts = zip(*by_seed, strict=True)
        table.append([name, span(means), span(worsts), f"{seconds:.1f}"])
    print_table(("Routing", "Mean", "Worst", "s"), table)


if __name__ == "__main__":
    main()
