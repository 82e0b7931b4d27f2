"""The parts of a page that show links' loads and groups' shares."""

from collections.abc import Iterable, Mapping, Sequence

from splitway.model.network import Network
from splitway.simulator.splits import Split
from splitway.views.drawing.charts import chart
from splitway.views.drawing.figure import Figure
from splitway.views.drawing.network_map import network_maps
from splitway.views.drawing.page import Html, panels, section, table

Loads = Mapping[str, Sequence[float]]
_ROWS_SHOWN = 12


def load_sections(network: Network, loads: Loads, *charts: Html) -> Iterable[Html]:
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


def shares_chart(splits: Mapping[str, Sequence[Split]]) -> Html:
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
