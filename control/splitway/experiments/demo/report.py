"""The page for `splitway demo`."""

from collections.abc import Mapping

from splitway.experiments.demo.run import Trial, Trials
from splitway.experiments.demo.script import TITLES, Situation
from splitway.experiments.demo.summary import remarks, trial_table
from splitway.model.site import Site
from splitway.views.drawing.network_map import network_maps
from splitway.views.drawing.page import Html, notes, page, section, table
from splitway.views.reports.loads import load_sections, shares_chart


def demo_report(site: Site, trials: Trials) -> str:
    """The three routings side by side, as the switches' counters saw them."""

    def maps(by_routing: Mapping[str, Trial]) -> Html:
        titled = {TITLES[name]: trial for name, trial in by_routing.items()}
        loads = {title: trial.measured_loads for title, trial in titled.items()}
        failed = {title: trial.failure.links for title, trial in titled.items() if trial.failure}
        return network_maps(site.network, loads, failed)

    whole = trials[Situation.WHOLE]
    loads = {
        "Before, with ECMP": whole["ecmp"].measured_loads,
        "After, with Splitway": whole["splitway"].measured_loads,
    }
    shares = shares_chart({"ECMP": whole["ecmp"].splits, "Splitway": whole["splitway"].splits})
    _, details = load_sections(site.network, loads, shares)
    return page(
        f"Splitway on {site.network.name}",
        section(
            "The mean load offered to the busiest link, measured (and planned)",
            table(*trial_table(trials)),
        ),
        notes(remarks(site, trials)),
        *(section(situation.heading.capitalize(), maps(trials[situation])) for situation in trials),
        details,
        section("Assumptions", notes(site.assumptions)),
    )
