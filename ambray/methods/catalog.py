"""The jobs that exist: their specs, and the methods that carry them out."""

from typing import Any

from ambray.errors import InputError
from ambray.methods.cover.spec import CoverSpec
from ambray.methods.hypercube.spec import HypercubeSpec
from ambray.methods.method import Method
from ambray.methods.plan.spec import PlanSpec
from ambray.methods.reliability.spec import ReliabilitySpec
from ambray.methods.rosa.spec import RosaSpec
from ambray.methods.roster.spec import RosterSpec
from ambray.methods.simulate.spec import SimulateSpec
from ambray.methods.spab.spec import SpabSpec
from ambray.methods.spec import Spec
from ambray.methods.stap.spec import StapSpec
from ambray.methods.tiers.spec import TiersSpec
from ambray.model.wording import suggestion

_SPECS: tuple[type[Spec], ...] = (
    CoverSpec,
    HypercubeSpec,
    PlanSpec,
    ReliabilitySpec,
    RosaSpec,
    RosterSpec,
    SimulateSpec,
    SpabSpec,
    StapSpec,
    TiersSpec,
)


def jobs() -> tuple[str, ...]:
    return tuple(spec.job for spec in _SPECS)


def spec_type(job: str) -> type[Spec]:
    if job not in jobs():
        raise InputError(f'There is no job "{job}". {suggestion(job, jobs())}')
    return _SPECS[jobs().index(job)]


def method_type(spec: Spec) -> type[Method[Any, Any]]:
    """Load a job's method. Only now, so that reading options loads no compiled code."""
    match spec:
        case CoverSpec():
            import ambray.methods.cover.method
        case HypercubeSpec():
            import ambray.methods.hypercube.method
        case PlanSpec():
            import ambray.methods.plan.method
        case ReliabilitySpec():
            import ambray.methods.reliability.method
        case RosaSpec():
            import ambray.methods.rosa.method
        case RosterSpec():
            import ambray.methods.roster.method
        case SimulateSpec():
            import ambray.methods.simulate.method
        case StapSpec():
            import ambray.methods.stap.method
        case SpabSpec():
            import ambray.methods.spab.method
        case TiersSpec():
            import ambray.methods.tiers.method  # noqa: F401
    return Method.by_job[spec.job]
