"""The live map: a page that never changes, and the part of it that it fetches every second.

That part is drawn here, with the reports' own code, so the script handles no name and no figure.
"""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from splitway.controller.forwarding.trace import Step
from splitway.model.site import Site
from splitway.service.sampler import HISTORY_SECONDS, Sample
from splitway.service.status_tables import (
    Listing,
    State,
    both_names,
    drain_lines,
    legend,
    link_listing,
    neighbor_listing,
    problem_lines,
    profile_lines,
    split_listing,
    switch_listing,
)
from splitway.views.drawing.layout import layout
from splitway.views.drawing.network_map import (
    DETOURED_COLOUR,
    TRACED_COLOUR,
    colour_scale,
    network_svg,
)
from splitway.views.drawing.page import Html, notes, page, panels, section, table, tag
from splitway.views.drawing.sparkline import sparkline

_ROWS_SHOWN = 24
_SCRIPT = """
const [alarm, form, live] = ["alarm", "trace", "live"].map(id => document.getElementById(id));
let lastHeard = null, latest = 0, timer;
async function refresh() {
  clearTimeout(timer);
  const own = ++latest, query = new URLSearchParams(new FormData(form));
  let trouble = "", markup;
  try {
    const answer = await fetch("map?" + query, {signal: AbortSignal.timeout(5000)});
    if (answer.ok) markup = await answer.text();
    else trouble = "The controller answers, but " + (await answer.json()).error + ".";
  } catch {
    trouble = "The controller has been lost.";
  }
  if (own !== latest) return;
  if (!trouble) [live.innerHTML, lastHeard] = [markup, new Date()];
  const since = lastHeard ? ` What is shown is from ${lastHeard.toLocaleTimeString()}.` : "";
  alarm.textContent = trouble + since;
  alarm.hidden = !trouble;
  live.className = trouble ? "stale" : "";
  timer = setTimeout(refresh, 1000);
}
form.onchange = form.onsubmit = event => { event.preventDefault(); refresh(); };
refresh();
"""


class LiveMap:
    """Draws the live map of one site, whose layout it computes once."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self._placed = layout(site.network)

    def page(self) -> str:
        """The whole page, with nothing measured in it yet."""

        def host_menu(text: str, name: str) -> Html:
            options = [
                tag("option", f"{host.name} at {host.node}", value=host.address.ip)
                for host in self.site.wiring.hosts
            ]
            blank = tag("option", "", value="")
            return tag("label", text, tag("select", blank, *options, name=name))

        port = Html('<input name="src_port" type="number" min="0" max="65535" value="49152">')
        fields = (
            host_menu("Trace from ", "src"),
            host_menu("to ", "dst"),
            tag("label", "source port ", port),
        )
        return page(
            f"Splitway on {Path(self.site.network.name).name}",
            tag("p", id="alarm", class_="alarm", role="alert", hidden=""),
            tag("form", *fields, id="trace"),
            tag("div", id="live"),
            script=_SCRIPT,
        )

    def part(self, state: State, history: Sequence[Sample], trace: Sequence[Step] | str) -> Html:
        """The part that is measured. `trace` is the steps of one, or why there are none."""
        if isinstance(trace, str):
            steps: Sequence[Step] = ()
            traced = notes([trace])
        else:
            steps = trace
            traced = _trace_table(state, steps)
        return tag(
            "div",
            section("Problems", notes(problem_lines(state))),
            section("Drained", notes(drain_lines(state))),
            section(
                "Now",
                panels([self._map(state, steps), _charts(state["time"], history)]),
                tag("p", " ".join([legend(state), *profile_lines(state)])),
            ),
            section("The trace", traced),
            section("Wanted and measured shares", _table(split_listing(state))),
            section(
                "Links and switches",
                panels(map(_table, (link_listing(state), switch_listing(state)))),
            ),
            section("Neighbours", _table(neighbor_listing(state))),
        )

    def _map(self, state: State, steps: Sequence[Step]) -> Html:
        links = state["links"]
        places = ((step.node, step.port) for step in steps if step.port is not None)
        top = _top_of_scale(link["utilisation"] or 0 for link in links)
        svg = network_svg(
            self.site.network,
            [(link["utilisation"] or 0) * link["capacity"] for link in links],
            top,
            *self._placed,
            dead=[index for index, link in enumerate(links) if not link["up"]],
            detoured=[index for index, link in enumerate(links) if link["detoured"]],
            traced=[self.site.link_at[place] for place in places if place in self.site.link_at],
        )
        key = tag(
            "p",
            "Each half of a link shows what its end sends. Those out of use are dashed, and those",
            " that the table has as not measured are drawn as empty. A band marks ",
            tag("span", "the trace", class_="swatch", style=f"background: {TRACED_COLOUR}"),
            ", or a link that its switch ",
            tag("span", "goes round", class_="swatch", style=f"background: {DETOURED_COLOUR}"),
            ".",
        )
        return tag("figure", svg, colour_scale(top), key, id="map")


def _trace_table(state: State, steps: Sequence[Step]) -> Html:
    if not steps:
        return Html()
    names = both_names(state)
    rows = [
        (
            names[step.node],
            step.match,
            step.split or "",
            names.get(step.next, step.next),
            str(step.label or ""),
        )
        for step in steps
    ]
    return table(("Switch", "Matches", "Split", "Next", "Label"), rows, left=4)


def _top_of_scale(utilisations: Iterable[float]) -> float:
    """100%, or the next multiple of 25% if a link carries more than its scenario's capacity."""
    return max(1, math.ceil(4 * max(utilisations, default=0)) / 4)


def _charts(now: float, history: Sequence[Sample]) -> Html:
    """Sparklines of the busiest link and of the drops, against the age of each sample."""
    measured = {
        now - sample.time: sample.busiest for sample in history if sample.busiest is not None
    }
    busiest = [(age, 100 * utilisation) for age, utilisation in measured.items()]
    fullest = 100 * _top_of_scale(measured.values())
    drops = [(now - sample.time, sample.drops) for sample in history]
    most_drops = max((sample.drops for sample in history), default=0)
    top = 10 ** math.ceil(math.log10(max(10, most_drops)))
    return tag(
        "div",
        sparkline("The busiest link at each time (%)", busiest, HISTORY_SECONDS, fullest),
        sparkline(
            "Packets that the pipelines drop, a second (not the queues)",
            drops,
            HISTORY_SECONDS,
            top,
        ),
    )


def _table(listing: Listing) -> Html:
    headers, rows, left = listing
    if not rows:
        return Html()
    shown = table(headers, rows[:_ROWS_SHOWN], left)
    if len(rows) > _ROWS_SHOWN:
        return tag("div", shown, f"These are the first of {len(rows):,}.")
    return tag("div", shown)
