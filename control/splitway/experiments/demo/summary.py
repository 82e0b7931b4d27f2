"""The demo's result, in a table and in words."""

from collections.abc import Iterator

from splitway.experiments.demo.run import Trials
from splitway.experiments.demo.script import TITLES, Situation
from splitway.model.site import Site

_AS_GOOD = 1.02  # of the planned figures, which have no noise


def trial_table(trials: Trials) -> tuple[list[str], list[list[str]]]:
    """A row for each situation, and a column for each routing."""
    return ["", *TITLES.values()], [
        [situation.heading, *(f"{t.measured_mlu:.1%} ({t.planned_mlu:.1%})" for t in own.values())]
        for situation, own in trials.items()
    ]


def remarks(site: Site, trials: Trials) -> Iterator[str]:
    """What the figures mean, and what they rest on."""
    every = [trial for own in trials.values() for trial in own.values()]
    yield f"{sum(t.delivered for t in every):,} of {sum(t.sent for t in every):,} packets arrived."
    for situation, own in trials.items():
        rival, ours = min(("ecmp", "ospf"), key=lambda n: own[n].planned_mlu), own["splitway"]
        gain = own[rival].measured_mlu / ours.measured_mlu
        verdict = f"Splitway has room for {gain:.2f} times the traffic of {TITLES[rival]}"
        if own[rival].planned_mlu < _AS_GOOD * ours.planned_mlu:
            verdict = f"{TITLES[rival]} does about as well as Splitway"
        yield f"{situation.heading.capitalize()}: {verdict}."
    if Situation.FAILURE not in trials:
        yield "No link can fail without leaving some traffic with no path."
    yield "OSPF has the better of two sets of weights: tuned for these demands, or for failures."
    yield "The shift is to a random gravity matrix that loads ECMP as much. Splitway measures it."
    if any(text.startswith("no capacity is given") for text in site.assumptions):
        yield "The capacities are assumed, so compare the figures with each other, not with 100%."
