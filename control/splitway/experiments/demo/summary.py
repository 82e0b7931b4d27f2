"""The demo's result, in a table and in words."""

from collections.abc import Iterator, Mapping

from splitway.experiments.demo.run import Trial, Trials
from splitway.experiments.demo.script import TITLES, Situation
from splitway.model.site import Site

_AS_GOOD = 1.02  # of the planned figures, which have no noise


def trial_table(trials: Trials) -> tuple[list[str], list[list[str]]]:
    """A row for each situation, and a column for each routing."""
    rows = []
    for situation, by_routing in trials.items():
        cells = [
            f"{trial.measured_mlu:.1%} ({trial.planned_mlu:.1%})" for trial in by_routing.values()
        ]
        rows.append([situation.heading, *cells])
    return ["", *TITLES.values()], rows


def remarks(site: Site, trials: Trials) -> Iterator[str]:
    """What the figures mean, and what they rest on."""
    every = [trial for by_routing in trials.values() for trial in by_routing.values()]
    delivered = sum(trial.delivered for trial in every)
    sent = sum(trial.sent for trial in every)
    yield f"{delivered:,} of {sent:,} packets arrived."
    for situation, by_routing in trials.items():
        yield f"{situation.heading.capitalize()}: {_verdict(by_routing)}."
    if any(trial.measured_mlu > 1 for trial in every):
        yield "No link carries over 100%. The flows were sent slowly, to measure what is offered."
    if Situation.FAILURE in trials:
        yield "Each routing loses the link that is worst for it, of those that strand no traffic."
    else:
        yield "No link can fail without leaving some traffic with no path."
    yield "OSPF has the better of two sets of weights: tuned for these demands, or for failures."
    yield "The shift is to a random gravity matrix that loads ECMP as much. Splitway measures it."
    if any(text.startswith("no capacity is given") for text in site.assumptions):
        yield "The capacities are assumed, so compare the figures with each other, not with 100%."


def _verdict(trials: Mapping[str, Trial]) -> str:
    """Splitway against the better of the others. A routing that loses packets spares its links."""
    lossy = [TITLES[name] for name, trial in trials.items() if trial.delivered < trial.sent]
    if lossy:
        return f"no verdict, as packets were lost under {' and '.join(lossy)}"
    name = min(("ecmp", "ospf"), key=lambda routing: trials[routing].planned_mlu)
    rival = trials[name]
    ours = trials["splitway"]
    gain = rival.measured_mlu / ours.measured_mlu
    if rival.planned_mlu >= _AS_GOOD * ours.planned_mlu and gain > 1:
        return f"Splitway has room for {gain:.2f} times the traffic of {TITLES[name]}"
    if gain * _AS_GOOD < 1 and rival.planned_mlu < ours.planned_mlu:
        return f"{TITLES[name]} has room for {1 / gain:.2f} times the traffic of Splitway"
    return f"{TITLES[name]} does about as well as Splitway"
