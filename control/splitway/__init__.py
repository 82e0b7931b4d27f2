"""Traffic engineering for P4 switches.

The names in `__all__` are the public interface, and stay compatible from release to release. The
sub-packages are internal and may change. docs/api.md has examples.
"""

import importlib
from typing import TYPE_CHECKING

from splitway.errors import InputError, SplitwayError

if TYPE_CHECKING:
    from splitway.assessment.results import Assessment
    from splitway.assessment.run import assess
    from splitway.exports.plans import save_plan
    from splitway.inputs.policies import under_policy
    from splitway.inputs.scenarios import load_scenario
    from splitway.inputs.traffic.addresses import load_traffic
    from splitway.masks.solver import MaskSplit, solve_masks
    from splitway.model.matrices import demands_from_matrix
    from splitway.model.network import Demands, Link, Network
    from splitway.model.plan import Plan
    from splitway.model.scenario import Scenario
    from splitway.model.settings.routing import PlacementLimits
    from splitway.placement.solver import Placement, place_rules
    from splitway.planning.planner import make_plan
    from splitway.planning.proposals import Planner, Proposal
    from splitway.plugins.files import load_plugin
    from splitway.plugins.registration import register_balancer, register_planner
    from splitway.simulation.results import Simulation
    from splitway.simulation.run import simulate
    from splitway.splitting.balancer import Balancer, Round

__all__ = [
    "Assessment",
    "Balancer",
    "Demands",
    "InputError",
    "Link",
    "MaskSplit",
    "Network",
    "Placement",
    "PlacementLimits",
    "Plan",
    "Planner",
    "Proposal",
    "Round",
    "Scenario",
    "Simulation",
    "SplitwayError",
    "assess",
    "demands_from_matrix",
    "load_plugin",
    "load_scenario",
    "load_traffic",
    "make_plan",
    "place_rules",
    "register_balancer",
    "register_planner",
    "save_plan",
    "simulate",
    "solve_masks",
    "under_policy",
]

# Each is imported when it is first used, so that the command line starts quickly.
_MODULES = {
    "assessment.results": ("Assessment",),
    "assessment.run": ("assess",),
    "simulation.results": ("Simulation",),
    "simulation.run": ("simulate",),
    "exports.plans": ("save_plan",),
    "inputs.traffic.addresses": ("load_traffic",),
    "inputs.scenarios": ("load_scenario",),
    "masks.solver": ("MaskSplit", "solve_masks"),
    "model.matrices": ("demands_from_matrix",),
    "model.network": ("Demands", "Link", "Network"),
    "model.plan": ("Plan",),
    "model.scenario": ("Scenario",),
    "model.settings.routing": ("PlacementLimits",),
    "placement.solver": ("Placement", "place_rules"),
    "planning.planner": ("make_plan",),
    "planning.proposals": ("Planner", "Proposal"),
    "plugins.files": ("load_plugin",),
    "plugins.registration": ("register_balancer", "register_planner"),
    "splitting.balancer": ("Balancer", "Round"),
    "inputs.policies": ("under_policy",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f"splitway.{module}"), name)
        raise AttributeError(f"module 'splitway' has no attribute {name!r}")
