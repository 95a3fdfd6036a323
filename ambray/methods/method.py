"""The shape of every method: start makes a state, step advances it, finish reports on it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Generic, TypeVar, get_args

from ambray.methods.instance_rules import InstanceRule, rules_in_use
from ambray.methods.spec import MOST_WIDTH, Inputs, Spec, WideSpec
from ambray.methods.workers import Local, Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan
from ambray.solvers.deadline import Deadline

SpecT = TypeVar("SpecT", bound=Spec)
StateT = TypeVar("StateT")

Progress = dict[str, float | int | str | bool | Sequence[float] | None]


class Method(ABC, Generic[SpecT, StateT]):
    """A recursive method. The runtime gives it checkpoints, progress and recovery from faults.

    All that changes lives in the state: a frozen dataclass of numbers, text, arrays, plans,
    and tuples, lists, dicts and dataclasses of those. The method itself may be built anew
    between any two steps, so it holds only what follows from its constructor's arguments.
    """

    by_job: ClassVar[dict[str, type["Method[Any, Any]"]]] = {}  # the methods that are loaded
    state_type: ClassVar[type]
    fuller_job: ClassVar[str] = "plan"  # asks a like question, and honours every rule

    def __init_subclass__(cls) -> None:
        """`class Rosa(Method[RosaSpec, RosaState])` makes it the method of that spec's job."""
        super().__init_subclass__()
        spec_type, cls.state_type = get_args(cls.__orig_bases__[0])  # type: ignore[attr-defined]
        Method.by_job[spec_type.job] = cls

    def __init__(self, instance: Instance, spec: SpecT, inputs: Inputs, deadline: Deadline) -> None:
        self.instance = instance
        self.spec = spec
        self.inputs = inputs
        self.deadline = deadline
        self._local = Local(instance)  # for what the coordinator builds just as a worker does

    def honours(self, rule: InstanceRule) -> bool:
        """Whether the job's model allows for a rule. The summary names each that it does not."""
        return False

    @property
    def omitted_rules(self) -> list[InstanceRule]:
        return [rule for rule in rules_in_use(self.instance.settings) if not self.honours(rule)]

    @property
    def wants_workers(self) -> bool:
        """False where the job is so quick that starting Ray would only slow it."""
        return True

    @property
    def most_width(self) -> int:
        """The largest width that this job can use on this instance. It must be quick to find."""
        return MOST_WIDTH

    @property
    def width(self) -> int:
        """The spec's width, cut to what the job can use. A job without that option has 1."""
        if not isinstance(self.spec, WideSpec):
            return 1
        return max(1, min(self.spec.width, self.most_width))

    @property
    def finish_s(self) -> float:
        """The seconds of the time limit that are set aside for `finish`."""
        return min(3.0, 0.1 * self.deadline.limit_s)

    @property
    def search_s(self) -> float:
        """The seconds left for steps. A step that could outlast them must cut itself short."""
        return max(0.0, self.deadline.left_s - self.finish_s)

    @abstractmethod
    def start(self, workers: Workers) -> StateT:
        """Make the first state, which `finish` must already accept."""

    def step(self, state: StateT, workers: Workers) -> StateT:
        """Advance by one iteration. Keep it to seconds: a stop waits for it."""
        return state

    def done(self, state: StateT) -> bool:
        """Whether the loop has ended of its own accord. A method of one solve has at once."""
        return True

    def progress(self, state: StateT) -> Progress:
        """A state's row of iterations.parquet, with `objective` and `bound` where it has them."""
        return {}

    @abstractmethod
    def best_plan(self, state: StateT) -> Plan | None:
        """The plan to keep if the job ended now. It is saved with every checkpoint."""

    @abstractmethod
    def finish(self, state: StateT, workers: Workers) -> Outcome:
        """Re-check the best plan, simulate it on fresh calls, and describe it."""
