"""Traffic engineering for P4 switches.

The names in `__all__` are the public interface, and stay compatible from release to release. The
sub-packages are internal and may change. docs/api.md has examples.
"""

import importlib
import types
from typing import TYPE_CHECKING

from splitway.errors import InputError, SplitwayError

if TYPE_CHECKING:
    from splitway.algorithms.bins.balancer import Balancer, Round
    from splitway.algorithms.masks.solver import MaskSplit, solve_masks
    from splitway.algorithms.placement.solver import Placement, place_rules
    from splitway.algorithms.planning.planner import make_plan
    from splitway.algorithms.planning.proposals import Planner, Proposal
    from splitway.algorithms.plugins.files import load_plugin
    from splitway.algorithms.registration import register_balancer, register_planner
    from splitway.controller.assessment.results import Assessment
    from splitway.controller.assessment.run import assess
    from splitway.controller.programs.api.control import Control
    from splitway.controller.programs.api.network import Host, Port, Switch
    from splitway.controller.programs.api.table import Table
    from splitway.controller.programs.registration import register_controller
    from splitway.controller.programs.timers import Timer
    from splitway.experiments.sweeps.columns import sweep
    from splitway.formats.exports.plans import save_plan
    from splitway.formats.scenarios.policies import under_policy
    from splitway.formats.scenarios.reading import load_scenario
    from splitway.formats.traffic.addresses import load_traffic
    from splitway.model.matrices import demands_from_matrix
    from splitway.model.network import Demands, Link, Network
    from splitway.model.plan import Plan
    from splitway.model.scenario import Scenario
    from splitway.model.settings.routing import PlacementLimits
    from splitway.p4runtime.entries import Count
    from splitway.p4runtime.named.records import TableEntry
    from splitway.simulator.results import Simulation
    from splitway.simulator.run import simulate

__all__ = [
    "Assessment",
    "Balancer",
    "Control",
    "Count",
    "Demands",
    "Host",
    "InputError",
    "Link",
    "MaskSplit",
    "Network",
    "Placement",
    "PlacementLimits",
    "Plan",
    "Planner",
    "Port",
    "Proposal",
    "Round",
    "Scenario",
    "Simulation",
    "SplitwayError",
    "Switch",
    "Table",
    "TableEntry",
    "Timer",
    "assess",
    "demands_from_matrix",
    "load_plugin",
    "load_scenario",
    "load_traffic",
    "make_plan",
    "place_rules",
    "register_balancer",
    "register_controller",
    "register_planner",
    "save_plan",
    "simulate",
    "solve_masks",
    "sweep",
    "under_policy",
]

# Each is imported when it is first used, so that the command line starts quickly.
_MODULES = {
    "controller.assessment.results": ("Assessment",),
    "controller.assessment.run": ("assess",),
    "controller.programs.api.control": ("Control",),
    "controller.programs.api.network": ("Host", "Port", "Switch"),
    "controller.programs.api.table": ("Table",),
    "controller.programs.registration": ("register_controller",),
    "controller.programs.timers": ("Timer",),
    "p4runtime.entries": ("Count",),
    "p4runtime.named.records": ("TableEntry",),
    "simulator.results": ("Simulation",),
    "simulator.run": ("simulate",),
    "experiments.sweeps.columns": ("sweep",),
    "formats.exports.plans": ("save_plan",),
    "formats.traffic.addresses": ("load_traffic",),
    "formats.scenarios.reading": ("load_scenario",),
    "algorithms.masks.solver": ("MaskSplit", "solve_masks"),
    "model.matrices": ("demands_from_matrix",),
    "model.network": ("Demands", "Link", "Network"),
    "model.plan": ("Plan",),
    "model.scenario": ("Scenario",),
    "model.settings.routing": ("PlacementLimits",),
    "algorithms.placement.solver": ("Placement", "place_rules"),
    "algorithms.planning.planner": ("make_plan",),
    "algorithms.planning.proposals": ("Planner", "Proposal"),
    "algorithms.plugins.files": ("load_plugin",),
    "algorithms.registration": ("register_balancer", "register_planner"),
    "algorithms.bins.balancer": ("Balancer", "Round"),
    "formats.scenarios.policies": ("under_policy",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                public = getattr(importlib.import_module(f"splitway.{module}"), name)
                if isinstance(public, types.FunctionType):
                    public = importlib.import_module("splitway.arguments").checked(public)
                return globals().setdefault(name, public)
        raise AttributeError(f"module 'splitway' has no attribute {name!r}")

    def __dir__() -> list[str]:
        """The names that a notebook offers, though they are not imported yet."""
        return list(__all__)
