"""Where to put ambulance bases, how many vehicles each needs, and whom to send to a call.

The public API is `__all__`. Names load on first use, so `import ambray` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "AmbrayError": "errors",
    "Client": "client.client",
    "CoverSpec": "methods.cover.spec",
    "HypercubeSpec": "methods.hypercube.spec",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "Instance": "client.instance",
    "Job": "client.job",
    "PlanSpec": "methods.plan.spec",
    "ReliabilitySpec": "methods.reliability.spec",
    "Result": "client.result",
    "RosaSpec": "methods.rosa.spec",
    "RosterSpec": "methods.roster.spec",
    "SimulateSpec": "methods.simulate.spec",
    "SpabSpec": "methods.spab.spec",
    "StapSpec": "methods.stap.spec",
    "TiersSpec": "methods.tiers.spec",
    "add_roads": "client.roads",
    "connect": "client.client",
    "fit": "client.fit",
    "load": "client.instance",
    "load_result": "client.result",
    "plot_sweep": "client.sweep",
    "resume": "client.solve",
    "solve": "client.solve",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from ambray.client.client import Client as Client
    from ambray.client.client import connect as connect
    from ambray.client.fit import fit as fit
    from ambray.client.instance import Instance as Instance
    from ambray.client.instance import load as load
    from ambray.client.job import Job as Job
    from ambray.client.result import Result as Result
    from ambray.client.result import load_result as load_result
    from ambray.client.roads import add_roads as add_roads
    from ambray.client.solve import resume as resume
    from ambray.client.solve import solve as solve
    from ambray.client.sweep import plot_sweep as plot_sweep
    from ambray.errors import AmbrayError as AmbrayError
    from ambray.errors import InfeasibleError as InfeasibleError
    from ambray.errors import InputError as InputError
    from ambray.methods.cover.spec import CoverSpec as CoverSpec
    from ambray.methods.hypercube.spec import HypercubeSpec as HypercubeSpec
    from ambray.methods.plan.spec import PlanSpec as PlanSpec
    from ambray.methods.reliability.spec import ReliabilitySpec as ReliabilitySpec
    from ambray.methods.rosa.spec import RosaSpec as RosaSpec
    from ambray.methods.roster.spec import RosterSpec as RosterSpec
    from ambray.methods.simulate.spec import SimulateSpec as SimulateSpec
    from ambray.methods.spab.spec import SpabSpec as SpabSpec
    from ambray.methods.stap.spec import StapSpec as StapSpec
    from ambray.methods.tiers.spec import TiersSpec as TiersSpec
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'ambray' has no attribute {name!r}")
        return getattr(import_module(f"ambray.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
