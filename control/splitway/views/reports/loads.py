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
_BUSY_WITHIN = 20  # a group is busy if the busiest carried at most this many times as much


def load_sections(network: Network, loads: Loads, *charts: Html) -> Iterable[Html]:
    """Two sections on some named sets of loads: their maps, and a ranking with any `charts`."""
    percents = {name: _percents(network, link_loads) for name, link_loads in loads.items()}
    ranked = {
        name: list(enumerate(sorted(values, reverse=True), 1)) for name, values in percents.items()
    }
    ranking = chart(Figure("Links, the busiest first", "rank", "utilisation (%)", ranked))
    yield section("The network", network_maps(network, loads))
    yield section("Loads and shares", panels((ranking, *charts)), _busiest_links(network, percents))


def shares_chart(splits: Mapping[str, Sequence[Split]]) -> Html:
    """Measured against wanted shares, of the groups with enough traffic to mean something."""
    series = {name: _busy_shares(run_splits) for name, run_splits in splits.items()}
    figure = Figure("The busy splits' shares", "wanted (%)", "measured (%)", series)
    return chart(figure, scatter=True)


def _percents(network: Network, loads: Sequence[float]) -> list[float]:
    return [100 * load / link.capacity for link, load in zip(network.links, loads, strict=True)]


def _busiest_links(network: Network, percents: Mapping[str, Sequence[float]]) -> Html:
    by_link = zip(network.links, zip(*percents.values(), strict=True), strict=True)
    busiest = sorted(by_link, key=lambda pair: -max(pair[1]))[:_ROWS_SHOWN]
    rows = (
        [f"{link.src} > {link.dst}", *(f"{percent:.1f}%" for percent in values)]
        for link, values in busiest
    )
    return table(("Busiest links", *percents), rows)


def _busy_shares(splits: Sequence[Split]) -> list[tuple[float, float]]:
    """The wanted and the measured percentage of each next hop."""
    least = max((sum(split.octets.values()) for split in splits), default=0) / _BUSY_WITHIN
    busy = [split for split in splits if sum(split.octets.values()) >= least]
    return [
        (100 * split.wanted[hop], 100 * share)
        for split in busy
        for hop, share in split.measured.items()
    ]
