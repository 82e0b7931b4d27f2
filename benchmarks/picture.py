"""Draws the README's picture: `python -m benchmarks.picture > docs/geant.svg`."""

import asyncio

from splitway.experiments.demo.run import run_demo
from splitway.experiments.demo.script import Situation
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.choices import SwitchKind
from splitway.views.drawing.layout import WIDTH, layout
from splitway.views.drawing.network_map import network_svg
from splitway.views.drawing.page import tag

_CAPTION = 34


def main() -> None:
    """Print the demo's two maps as one SVG file."""
    site = load_scenario("sndlib/geant").site
    trials = asyncio.run(run_demo(site, SwitchKind.EMBEDDED, seed=0))[Situation.WHOLE]
    points, height = layout(site.network)
    parts = []
    for x, name, trial in ((0, "ECMP", trials["ecmp"]), (WIDTH, "Splitway", trials["splitway"])):
        drawn = network_svg(
            site.network, trial.measured_loads, trials["ecmp"].measured_mlu, points, height
        )
        caption = f"{name}: the busiest link is at {trial.measured_mlu:.0%}"
        parts.append(tag("text", caption, x=x + 46, y=26, font_size=20, font_family="sans-serif"))
        parts.append(tag("svg", drawn, x=x, y=_CAPTION, width=WIDTH, height=round(height)))
    paper = tag("rect", width="100%", height="100%", fill="#fff")
    size = f"0 0 {2 * WIDTH:.0f} {height + _CAPTION:.0f}"
    print(tag("svg", paper, *parts, xmlns="http://www.w3.org/2000/svg", viewBox=size))


if __name__ == "__main__":
    main()
