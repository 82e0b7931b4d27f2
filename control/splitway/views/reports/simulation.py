"""The page for `splitway simulate`."""

from collections.abc import Callable, Mapping

from splitway.algorithms.planning.routing import Router
from splitway.simulator import summary
from splitway.simulator.drop_summary import death_table
from splitway.simulator.engine.queues import QueueSample
from splitway.simulator.figures import title_at_scale
from splitway.simulator.results import Sample, Simulation
from splitway.units.times import exact_time_text, time_unit
from splitway.views.drawing.charts import chart
from splitway.views.drawing.figure import Figure
from splitway.views.drawing.page import Html, notes, page, panels, section, table, tag
from splitway.views.reports.flows import flows_section
from splitway.views.reports.loads import Loads, load_sections, shares_chart

_LOG_ROWS_SHOWN = 100


def simulation_report(results: Mapping[str, Simulation]) -> str:
    """One or several simulations of the same traffic."""
    first = next(iter(results.values()))
    site = first.scenario.with_capacities(dict(enumerate(first.capacities))).site
    network = site.network
    scale = first.scenario.rate_scale
    time_name, per_second = time_unit(first.scenario.traffic.duration)
    time_label = f"time ({time_name})"
    marks = [per_second * event.at for event in first.events]

    of_pipeline = {name: result for name, result in results.items() if not result.program}

    def over_time(
        title: str,
        unit: str,
        value: Callable[[Sample], float],
        runs: Mapping[str, Simulation] = results,
    ) -> Html:
        series = {
            name: [(per_second * sample.time, value(sample)) for sample in result.samples]
            for name, result in runs.items()
        }
        return chart(Figure(title, time_label, unit, series), marks=marks) if runs else Html()

    def queues(title: str, value: Callable[[QueueSample], int]) -> Html:
        series = {
            name: [(per_second * sample.time, value(sample)) for sample in result.queues]
            for name, result in results.items()
        }
        return chart(Figure(title, time_label, "packets", series), marks=marks)

    timelines = (
        queues("The longest queue", lambda sample: sample.longest),
        queues("All queues together", lambda sample: sample.total),
        over_time(
            "The busiest link in each sample, carried",
            "utilisation (%)",
            lambda sample: 100 * sample.utilisation,
        ),
        over_time("Loss", "packets lost (%)", lambda sample: sample.lost_percent),
        over_time(
            title_at_scale("Goodput", "Mbit/s", scale), "Mbit/s", lambda sample: sample.goodput
        ),
        over_time(
            "Labels on the fullest switch",
            "labels",
            lambda sample: max(sample.labels.values()),
            of_pipeline,
        ),
    )
    shares = shares_chart({name: result.splits for name, result in of_pipeline.items()})
    headers, deaths = death_table(results)
    return page(
        f"A simulation of {network.name}",
        table(("", *results), summary.summary_rows(results)),
        notes(summary.remarks(results)),
        table(headers, deaths, left=len(headers) - 1) if deaths else Html(),
        flows_section(results),
        section("Over time, with the warm-up", _events_table(results, scale), panels(timelines)),
        *load_sections(network, _simulated_loads(results), shares if of_pipeline else Html()),
        section("What the controller said", _log_table(results)),
        section("Assumptions", notes(site.assumptions)),
    )


def _simulated_loads(results: Mapping[str, Simulation]) -> Loads:
    """The loads to draw: each run's, or one run's offered and carried beside ECMP's.

    ECMP's can be worked out only for steady demands on a network that does not change.
    """
    if len(results) > 1:
        return {f"{name}, mean carried": result.loads for name, result in results.items()}
    (result,) = results.values()
    loads: Loads = {"Mean offered": result.offered_loads, "Mean carried": result.loads}
    scenario = result.scenario
    site = scenario.site
    changes = result.events or scenario.replay_period or scenario.traffic.shift_every
    if changes or site.flows:
        return loads
    with_ecmp = Router(site.network, site.network.weights).loads(site.demands)
    return {"The demands under ECMP, offered": with_ecmp, **loads}


def _events_table(results: Mapping[str, Simulation], rate_scale: float) -> Html:
    """What each event cost. The events are numbered as their marks in the charts are."""
    events = {name: result.events for name, result in results.items()}
    headers, rows = summary.event_table(events, rate_scale)
    if not rows:
        return Html()
    numbered = [[str(number), *row] for number, row in enumerate(rows, 1)]
    footnotes = notes(summary.unexplained_losses(results))
    return tag("div", table(["", *headers], numbered, left=3), footnotes)


def _log_table(results: Mapping[str, Simulation]) -> Html:
    rows = [
        [name, exact_time_text(entry.time), f"{entry.subject}: {entry.message}"]
        for name, result in results.items()
        for entry in result.log[:_LOG_ROWS_SHOWN]
    ]
    for name, result in results.items():
        if len(result.log) > _LOG_ROWS_SHOWN:
            rows.append([name, "", f"and {len(result.log) - _LOG_ROWS_SHOWN:,} more, in --json"])
    return table(("Run", "At", "Entry"), rows, left=3) if rows else Html()
