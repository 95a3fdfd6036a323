"""A job's whole input, checked and ready to travel."""

from dataclasses import dataclass, replace
from typing import Any, Self

from ambray.methods.catalog import method_type
from ambray.methods.credibility import with_credibility
from ambray.methods.instance_rules import with_omissions
from ambray.methods.method import Method
from ambray.methods.spec import Inputs, Spec, WideSpec
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Outcome
from ambray.model.wording import listed
from ambray.solvers.deadline import Deadline


@dataclass(frozen=True, eq=False)
class Problem:
    """An instance as the user gave it, a spec, and the content of the files that it names."""

    instance: Instance
    spec: Spec
    inputs: Inputs

    @classmethod
    def checked(cls, instance: Instance, spec: Spec) -> Self:
        """Do all that can refuse a job quickly, on the user's own machine."""
        inputs = spec._read_inputs(instance)
        spec._check(spec._adapt(instance), inputs)
        return cls(instance, spec, inputs)

    def method(self, deadline: Deadline) -> Method[Any, Any]:
        """Build the method. Its workers must hold its `instance`, which the spec has adapted."""
        instance = self.spec._adapt(self.instance)
        return method_type(self.spec)(instance, self.spec, self.inputs, deadline)


def conclude(method: Method[Any, Any], state: object, workers: Workers) -> Outcome:
    """Finish a method, hold its plan to the common rules, and say how far to trust it."""
    outcome = method.finish(state, workers)
    if outcome.plan is not None and (faults := outcome.plan.faults(method.instance)):
        raise AssertionError(f"{method.spec.job} made a faulty plan: {listed(faults)}")
    outcome = with_omissions(outcome, method.omitted_rules, method.fuller_job)
    outcome = replace(outcome, notes=[*outcome.notes, *_cut_width(method)])
    return with_credibility(outcome, method.instance)


def _cut_width(method: Method[Any, Any]) -> list[str]:
    spec = method.spec
    if not (isinstance(spec, WideSpec) and "width" in spec.model_fields_set):
        return []
    note = f"--width {spec.width} was cut to {method.width}, the most that this job can use here."
    return [note] if method.width < spec.width else []
