"""Makes a plan by the method asked for."""

import contextlib
import itertools
import math
import threading
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from splitway.algorithms.planning.budget import Budget, Effort
from splitway.algorithms.planning.draining import fitted_to_drains, plan_without_drained
from splitway.algorithms.planning.optimal import FlowProgram
from splitway.algorithms.planning.proposals import Planner, proposed_plan
from splitway.algorithms.planning.routing import WIDEST_WEIGHT_RANGE, Router, no_path
from splitway.algorithms.planning.rule_traffic import expected_workload, movable_demands
from splitway.algorithms.plugins.guard import AbandonedError
from splitway.algorithms.plugins.names import method_named
from splitway.algorithms.plugins.registry import PLANNERS, Plugin
from splitway.errors import InputError, suggestion
from splitway.model.choices import Method, Search, Survive, default_seconds
from splitway.model.matrices import DemandMatrix, DemandSeries, demands_from_matrix
from splitway.model.network import Demands, Network
from splitway.model.plan import Plan, Splits, max_utilisation
from splitway.model.progress import Progress, no_progress
from splitway.model.scenario import Scenario
from splitway.units.quantities import parse_number

DEFAULT_SDN = "30%"

# Up to this many flow variables, one plain LP is solved sooner than Numba is loaded.
_SMALL_PROGRAM = 5000
_SMALL_ROUTING = 500_000  # the same, for routing in Python
_WIDEST_CAPACITY_RANGE = 1e15


def make_plan(
    network: Network,
    demands: Demands | Sequence[Demands] | NDArray[np.number],
    method: Method | str | Planner = Method.OPTIMAL,
    *,
    survive: Survive | str | None = None,
    sdn: str | Collection[str] | None = None,
    search: Search | str = Search.DUALS,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    fixed_loads: Sequence[float] = (),
    interrupt: threading.Event | None = None,
    progress: Progress = no_progress,
) -> Plan:
    """Plan how `network` should carry `demands`. Raises InputError for a demand with no path.

    `demands` may be an array, as `demands_from_matrix` takes it. A sequence of demands, or of such
    arrays, is a series, which gets one plan for all of it. With `survive="links"`, the plan is for
    the worst failure of one cable.

    `sdn`, for `fixed` and `sote`, is the SDN nodes' names or a percentage such as "30%". A search
    ends at the bound, at `time_limit`, after `iterations`, or when `interrupt` is set. Given
    neither limit, it has 10 s. Given only `iterations`, its result depends on `seed` alone.

    `fixed_loads`, for plans with labels, is what each link carries beside the demands. The bounds
    then hold with those in place, and a failure only takes them off its own cable.

    `method` may also be a planner, or the name of a registered one. That gets a series' mean.
    """
    chosen_method = _method_or_plugin(method)
    search = Search.named(search)
    survive = None if survive is None else Survive.named(survive)
    if isinstance(chosen_method, Plugin):
        if survive or sdn:
            key = "survive" if survive else "sdn"
            raise InputError(key, f"this is not for the planner {chosen_method.name}")
        mean, _ = _mean_and_series(network, demands)
        return _plan_by_plugin(
            chosen_method, network, mean, fixed_loads, time_limit, interrupt, progress
        )
    method = chosen_method
    if time_limit is None and iterations is None:
        time_limit = default_seconds(method, survive)
    effort = Effort(Budget.of(time_limit, interrupt), iterations, seed)
    _check_links(network)
    demands, series = _mean_and_series(network, demands)
    matrix = _check_demands(network, demands)
    fixed_loads = _checked_fixed_loads(network, method, fixed_loads)
    chosen = _sdn_nodes(network, method, sdn)
    variables = _flow_variables(network, matrix)
    is_plain = method.uses_labels and not (series or survive)
    if not variables or (is_plain and variables <= _SMALL_PROGRAM):
        return _plan_without_kernels(network, demands, method, fixed_loads)

    from splitway.algorithms.planning.kernels import is_compiled
    from splitway.algorithms.planning.methods import Request, plan_on_arrays, require_paths
    from splitway.algorithms.planning.series.planner import plan_for_series
    from splitway.algorithms.planning.survival import plan_to_survive

    progress("Finding the lower bound" if is_compiled() else "Compiling the planner, once", 0)
    request = Request(method, chosen, search, effort, progress, fixed_loads)
    if series:
        require_paths(network, matrix)
        plan = plan_for_series(network, series, request, survive=bool(survive))
    elif survive:
        plan = plan_to_survive(network, matrix, request)
    else:
        plan = plan_on_arrays(network, matrix, request)
    return replace(plan, under_rules=any(fixed_loads))


def ecmp_loads(network: Network, demands: Demands) -> Sequence[float]:
    """The load on each link under equal-cost shortest paths. Raises if a demand has no path."""
    matrix = DemandMatrix.of(demands)
    if _flow_variables(network, matrix) <= _SMALL_ROUTING:
        return Router(network, network.weights).loads(demands)

    from splitway.algorithms.planning.methods import ecmp_routing

    _check_links(network)
    _, routing = ecmp_routing(network, matrix)
    return list(routing.flow.sum(axis=0).tolist())


def configured_plan(scenario: Scenario, progress: Progress = no_progress) -> Plan:
    """The saved plan, or the one that the routing asks for, which is the same in every run.

    It keeps off the drained links. A drain changes no searched weight, and no SDN node.
    """
    site = scenario.site
    settings = scenario.policy.routing
    assert settings.kind == "plan"
    if scenario.plan:
        return fitted_to_drains(scenario.plan, scenario)
    workload = expected_workload(scenario)

    def make(network: Network, fixed_loads: list[float]) -> Plan:
        return make_plan(
            network,
            movable_demands(site, workload),
            settings.method,
            survive=settings.survive,
            sdn=settings.sdn,
            iterations=settings.iterations,
            fixed_loads=fixed_loads,
            progress=progress,
        )

    if settings.method == Method.OPTIMAL or settings.method not in list(Method):
        return plan_without_drained(site, workload, make)
    return fitted_to_drains(make(site.network, workload.fixed_loads(site.network)), scenario)


def _method_or_plugin(given: str | Planner) -> Method | Plugin:
    if callable(given):
        name = getattr(given, "__name__", "")
        is_usable = name.isidentifier() and name not in list(Method)
        return Plugin(name if is_usable else "planner", given, PLANNERS.time_limit)
    try:
        named = method_named(given)
    except ValueError as error:
        raise InputError("method", str(error)) from None
    return named if isinstance(named, Method) else PLANNERS[named]


def _plan_by_plugin(
    plugin: Plugin,
    network: Network,
    demands: Demands,
    fixed_loads: Sequence[float],
    time_limit: float | None,
    interrupt: threading.Event | None,
    progress: Progress,
) -> Plan:
    """The plug-in's plan, with a lower bound. If it is stopped, the best so far is ECMP's."""
    budget = Budget.of(time_limit, interrupt)
    _check_links(network)
    _check_demands(network, demands)
    fixed_loads = _checked_fixed_loads(network, Method.ECMP, fixed_loads)
    plan = None
    if budget.left:
        progress(f"Waiting for the planner {plugin.name}", 0)
        plugin = plugin._replace(time_limit=time_limit or plugin.time_limit)
        with contextlib.suppress(AbandonedError):
            plan = proposed_plan(plugin, network, demands, fixed_loads, interrupt)
    if plan and any(fixed_loads) and not plan.uses_labels:
        raise InputError("policy.rules", f"a path needs labels, which a {plan.method} plan lacks")
    ecmp = make_plan(
        network,
        demands,
        Method.ECMP,
        time_limit=budget.left,
        fixed_loads=fixed_loads,
        interrupt=interrupt,
        progress=progress,
    )
    if plan is None:
        return replace(ecmp, timed_out=True)
    bound = min(ecmp.lower_bound, plan.mlu)
    timed_out = ecmp.timed_out and bound < plan.mlu
    return replace(plan, lower_bound=bound, timed_out=timed_out, under_rules=ecmp.under_rules)


def _mean_and_series(
    network: Network, given: Demands | Sequence[Demands] | NDArray[np.number]
) -> tuple[Demands, DemandSeries | None]:
    """The demands to plan for, and the series of which they are the mean, if there is one."""
    if isinstance(given, Mapping):
        return _by_node_names(network, given), None
    if isinstance(given, np.ndarray) and given.ndim != 3:
        return demands_from_matrix(network, given), None
    if not isinstance(given, DemandSeries):
        matrices = [
            _by_node_names(network, matrix)
            if isinstance(matrix, Mapping)
            else demands_from_matrix(network, matrix)
            for matrix in given
        ]
        given = DemandSeries.of([_check_demands(network, matrix) for matrix in matrices])
    if not len(given):
        raise InputError("demands", "a series needs at least one matrix")
    return given.mean, given if len(given) > 1 else None


def _by_node_names(network: Network, demands: Demands) -> Demands:
    """The demands with text for names such as a graph's numbers, as the network has them."""
    if isinstance(demands, DemandMatrix):
        return demands
    names = {end: _node_name(network, end) for end in set(itertools.chain.from_iterable(demands))}
    if all(name is end for end, name in names.items()):
        return demands
    renamed: dict[tuple[str, str], float] = defaultdict(float)
    for (source, destination), rate in demands.items():
        renamed[names[source], names[destination]] += rate
    return dict(renamed)


def _node_name(network: Network, given: str) -> str:
    return given if given in network.numbers else str(given)


def _checked_fixed_loads(network: Network, method: Method, loads: Sequence[float]) -> list[float]:
    are_rates = all(0 <= load < math.inf for load in loads)
    if len(loads) not in (0, len(network.links)) or not are_rates:
        raise InputError("fixed_loads", "expected a rate for each link")
    if any(loads) and not method.uses_labels:
        raise InputError("policy.rules", f"a path needs labels, which a {method} plan lacks")
    return list(loads) if any(loads) else [0.0] * len(network.links)


def _check_links(network: Network) -> None:
    least_weight = max(network.weights, default=0) / WIDEST_WEIGHT_RANGE
    fastest = max((link.capacity for link in network.links if link.capacity < math.inf), default=0)
    for link in network.links:
        are_nodes = link.src in network.numbers and link.dst in network.numbers
        if not are_nodes or link.src == link.dst:
            cause = "expected two of its nodes"
        elif not (0 < link.capacity < math.inf and 0 < link.weight < math.inf):
            cause = "the capacity and the weight should be numbers above 0"
        elif link.capacity * _WIDEST_CAPACITY_RANGE < fastest:
            cause = f"the capacity is out of range beside that of another link, {fastest:g} Mbit/s"
        elif link.weight < least_weight:
            cause = "the weight is too small beside the others to tell paths apart"
        else:
            continue
        raise InputError(network.name, cause, place=f"link from {link.src} to {link.dst}")


def _check_demands(network: Network, demands: Demands) -> DemandMatrix:
    """Raise for a demand that cannot be planned for. Return the demands as a matrix."""
    matrix = DemandMatrix.of(demands)
    is_known = network.numbers.keys() >= {*matrix.sources, *matrix.destinations}
    if network.links and is_known and ((matrix.rates >= 0) & (matrix.rates < math.inf)).all():
        return matrix
    for (source, destination), rate in demands.items():
        are_nodes = source in network.numbers and destination in network.numbers
        if not (are_nodes and 0 <= rate < math.inf):
            place = f"demand from {source} to {destination}"
            raise InputError(network.name, "expected two of its nodes and a rate", place=place)
        if rate > 0 and source != destination and not network.links:
            raise no_path(network, source, destination)
    return matrix


def _flow_variables(network: Network, demands: DemandMatrix) -> int:
    """The size of the LP: its commodities times the links."""
    return int(demands.rates.any(axis=0).sum()) * len(network.links)


def _sdn_nodes(
    network: Network, method: Method, sdn: str | Collection[str] | None
) -> tuple[str, ...] | int:
    """The SDN nodes' names, or how many there should be."""
    if method not in (Method.FIXED, Method.SOTE):
        if sdn is not None:
            raise InputError("sdn", f"only fixed and sote have SDN nodes to choose, not {method}")
        return ()
    sdn = DEFAULT_SDN if sdn is None else sdn
    if isinstance(sdn, str) and sdn.endswith("%"):
        return _node_count(sdn[:-1], network)
    listed = _split_names(sdn, network) if isinstance(sdn, str) else sdn
    names = tuple(_node_name(network, name) for name in listed)
    for name in names:
        if name not in network.numbers:
            hint = suggestion(name, map(str, network.nodes))
            raise InputError("sdn", f"there is no node {name}{hint}")
    return names


def _node_count(percentage: str, network: Network) -> int:
    """That percentage of the nodes, and at least one unless it is 0."""
    try:
        percent = parse_number(percentage)
    except ValueError as error:
        raise InputError("sdn", str(error)) from None
    if not 0 <= percent <= 100:
        raise InputError("sdn", "a percentage should be from 0 to 100")
    if not percent:
        return 0
    return max(round(percent * len(network.nodes) / 100), 1)


def _split_names(text: str, network: Network) -> tuple[str, ...]:
    """Split at commas, except those inside a node's name, as in Rocketfuel's `Paris,+France`."""
    parts = text.split(",")
    names = []
    while parts:
        joined = (",".join(parts[:end]).strip() for end in range(len(parts), 0, -1))
        names.append(next((name for name in joined if name in network.numbers), parts[0].strip()))
        del parts[: names[-1].count(",") + 1]
    return tuple(filter(None, names))


def _plan_without_kernels(
    network: Network, demands: Demands, method: Method, fixed_loads: list[float]
) -> Plan:
    loads = Router(network, network.weights).loads(demands)
    splits: Splits = {}
    bound = max_utilisation(network, fixed_loads)
    if any(loads):
        program = FlowProgram(network, demands, fixed_loads)
        bound = program.mlu
        if method is Method.OPTIMAL:
            splits = program.least_load_splits()
            loads = Router(network, network.weights, splits).loads(demands)
    loads = tuple(load + fixed for load, fixed in zip(loads, fixed_loads, strict=True))
    return Plan(
        network=network,
        method=method.value,
        weights=network.weights,
        splits=splits,
        sdn_nodes=network.nodes if method is Method.OPTIMAL else (),
        loads=loads,
        # Rounding can put the solver's optimum a hair above a routing that attains it.
        lower_bound=min(bound, max_utilisation(network, loads)),
        under_rules=any(fixed_loads),
    )
