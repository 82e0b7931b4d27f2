"""The page for each kind of result."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.summary import plan_findings, plan_title
from splitway.experiments.demo.run import Trial, Trials
from splitway.experiments.demo.script import TITLES, Situation
from splitway.experiments.demo.summary import remarks, trial_table
from splitway.experiments.papers.findings import Figure, Findings, shown
from splitway.model.network import Network
from splitway.model.plan import Plan, max_utilisation
from splitway.model.site import Site
from splitway.simulator import summary
from splitway.simulator.figures import title_at_scale
from splitway.simulator.results import Sample, Simulation
from splitway.simulator.splits import Split
from splitway.views.drawing.charts import chart
from splitway.views.drawing.network_map import network_maps
from splitway.views.drawing.page import Html, key_figures, notes, page, panels, section, table, tag

_Loads = Mapping[str, Sequence[float]]
_ROWS_SHOWN = 12
_LOG_ROWS_SHOWN = 100


def demo_report(site: Site, trials: Trials) -> str:
    """The three routings side by side, as the switches' counters saw them."""

    def maps(own: Mapping[str, Trial]) -> Html:
        loads = {TITLES[name]: trial.measured_loads for name, trial in own.items()}
        dead = {TITLES[name]: trial.failure.links for name, trial in own.items() if trial.failure}
        return network_maps(site.network, loads, dead)

    whole = trials[Situation.WHOLE]
    loads = {"Before, with ECMP": whole["ecmp"], "After, with Splitway": whole["splitway"]}
    shares = _shares_chart({"ECMP": whole["ecmp"].splits, "Splitway": whole["splitway"].splits})
    _, details = _load_sections(
        site.network, {k: t.measured_loads for k, t in loads.items()}, shares
    )
    return page(
        f"Splitway on {site.network.name}",
        section(
            "The mean load offered to the busiest link, measured (and planned)",
            table(*trial_table(trials)),
        ),
        notes(remarks(site, trials)),
        *(section(each.heading.capitalize(), maps(own)) for each, own in trials.items()),
        details,
        section("Assumptions", notes(site.assumptions)),
    )


def plan_report(site: Site, plan: Plan) -> str:
    """A plan beside ECMP on the network's own weights."""
    network = site.network
    before = Router(network, network.weights).loads(site.demands)
    ecmp = "ECMP, without the rules" if plan.under_rules else "ECMP"
    figures = {
        f"offered to the busiest link with {ecmp}": f"{max_utilisation(network, before):.1%}",
        f"with the {plan_title(plan)}": f"{plan.mlu:.1%}",
        "lower bound" + " under the rules" * plan.under_rules: f"{plan.lower_bound:.1%}",
        f"of {len(network.nodes)} nodes are SDN nodes": str(len(plan.sdn_nodes)),
    }
    is_hybrid = 0 < len(plan.sdn_nodes) < len(network.nodes)
    loads = {f"Before, offered with {ecmp}": before, "After, offered": plan.loads}
    return page(
        f"A plan for {network.name}",
        key_figures(figures),
        notes(plan_findings(plan)),
        *_load_sections(network, loads),
        section("SDN nodes", notes([", ".join(plan.sdn_nodes)] if is_hybrid else [])),
        section("Assumptions", notes(site.assumptions)),
    )


def simulation_report(results: Mapping[str, Simulation]) -> str:
    """One or several simulations of the same traffic."""
    first = next(iter(results.values()))
    site = first.scenario.with_capacities(dict(enumerate(first.capacities))).site
    network = site.network
    scale = first.scenario.rate_scale
    marks = [event.at for event in first.events]

    def over_time(title: str, unit: str, value: Callable[[Sample], float]) -> Html:
        series = {
            name: [(s.time, value(s)) for s in each.samples] for name, each in results.items()
        }
        return chart(Figure(title, "time (s)", unit, series), marks=marks)

    timelines = (
        over_time(
            "The busiest link in each sample, carried",
            "utilisation (%)",
            lambda s: 100 * s.utilisation,
        ),
        over_time("Loss", "packets lost (%)", lambda s: s.lost_percent),
        over_time(title_at_scale("Goodput", "Mbit/s", scale), "Mbit/s", lambda s: s.goodput),
        over_time("Labels on the fullest switch", "labels", lambda s: max(s.labels.values())),
    )
    shares = _shares_chart({name: result.splits for name, result in results.items()})
    return page(
        f"A simulation of {network.name}",
        table(("", *results), summary.summary_rows(results)),
        notes(summary.remarks(results)),
        section("Over time, with the warm-up", _events_table(results, scale), panels(timelines)),
        *_load_sections(network, _simulated_loads(results), shares),
        section("What the controller said", _log_table(results)),
        section("Assumptions", notes(site.assumptions)),
    )


def findings_report(paper: str, findings: Findings) -> str:
    """A paper's figures redrawn, and its tables with its numbers beside ours."""
    return page(
        f"Reproducing the paper on {paper}",
        key_figures(
            {key.replace("_", " "): shown(value) for key, value in findings.headline.items()}
        ),
        notes(findings.notes),
        section("Figures", panels(map(chart, findings.figures))),
        *(section(each.title, table(*each.as_text())) for each in findings.tables),
    )


def _simulated_loads(results: Mapping[str, Simulation]) -> _Loads:
    """ECMP's loads can be worked out only for steady demands on a network that does not change."""
    if len(results) > 1:
        return {f"{name}, mean carried": result.loads for name, result in results.items()}
    (result,) = results.values()
    loads: _Loads = {"Mean offered": result.offered_loads, "Mean carried": result.loads}
    scenario = result.scenario
    site = scenario.site
    changes = result.events or scenario.replay_period or scenario.traffic.shift_every
    if changes or site.flows:
        return loads
    with_ecmp = Router(site.network, site.network.weights).loads(site.demands)
    return {"The demands under ECMP, offered": with_ecmp, **loads}


def _events_table(results: Mapping[str, Simulation], rate_scale: float) -> Html:
    """The numbers are those of the marks in the charts."""
    events = {name: result.events for name, result in results.items()}
    headers, rows = summary.event_table(events, rate_scale)
    numbered = [[str(number), *row] for number, row in enumerate(rows, 1)]
    if not rows:
        return Html()
    return tag(
        "div", table(["", *headers], numbered, left=3), notes(summary.unexplained_losses(results))
    )


def _log_table(results: Mapping[str, Simulation]) -> Html:
    rows = [
        [name, f"{entry.time:.2f} s", f"{entry.subject}: {entry.message}"]
        for name, result in results.items()
        for entry in result.log[:_LOG_ROWS_SHOWN]
    ]
    for name, result in results.items():
        if len(result.log) > _LOG_ROWS_SHOWN:
            rows.append([name, "", f"and {len(result.log) - _LOG_ROWS_SHOWN:,} more, in --json"])
    return table(("Run", "At", "Entry"), rows, left=3) if rows else Html()


def _load_sections(network: Network, loads: _Loads, *charts: Html) -> Iterable[Html]:
    used = {
        name: [100 * load / link.capacity for link, load in zip(network.links, each, strict=True)]
        for name, each in loads.items()
    }
    ranked = {name: list(enumerate(sorted(each, reverse=True), 1)) for name, each in used.items()}
    ranking = chart(Figure("Links, the busiest first", "rank", "utilisation (%)", ranked))
    rows = sorted(zip(network.links, *used.values(), strict=True), key=lambda row: -max(row[1:]))
    busiest = (
        [f"{x.src} > {x.dst}", *(f"{n:.1f}%" for n in rest)] for x, *rest in rows[:_ROWS_SHOWN]
    )
    yield section("The network", network_maps(network, loads))
    yield section(
        "Loads and shares", panels((ranking, *charts)), table(("Busiest links", *used), busiest)
    )


def _shares_chart(splits: Mapping[str, Sequence[Split]]) -> Html:
    """Only groups with enough traffic for their shares to mean something."""
    series = {}
    for name, own in splits.items():
        least = max((sum(split.octets.values()) for split in own), default=0) / 20
        series[name] = [
            (100 * split.wanted[hop], 100 * share)
            for split in own
            if sum(split.octets.values()) >= least
            for hop, share in split.measured.items()
        ]
    return chart(
        Figure("The busy splits' shares", "wanted (%)", "measured (%)", series), scatter=True
    )
