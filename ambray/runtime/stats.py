"""Where a run's work was done, and what it cost. This is `runtime` in result.json."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass
class RuntimeStats:
    """Totals since the run, or its latest resume, began."""

    mode: str = "serial"
    work_s: float = 0.0  # processor seconds of all the job's computing
    critical_path_s: float = 0.0  # the coordinator's own, and the longest task of each round
    compile_s: float = 0.0  # for which the job waited. It is in no other figure

    def add_own_work(self, processor_s: float) -> None:
        self.work_s += processor_s
        self.critical_path_s += processor_s

    def add_round(self, tasks_s: Sequence[float]) -> None:
        """Add the processor seconds of tasks that could all have run at once."""
        self.work_s += sum(tasks_s)
        self.critical_path_s += max(tasks_s, default=0.0)


@dataclass
class NodeStats:
    """The work that one node's workers did."""

    tasks: int = 0
    busy_s: float = 0.0


@dataclass
class RayStats(RuntimeStats):
    mode: str = "ray"
    cpus: int = 0  # the most that the job could have had
    suggested_width: int | None = None  # where a larger width would use more of them
    workers: int = 0  # the most that worked at once
    workers_released: int = 0  # because the rounds had no tasks for them
    nodes: dict[str, NodeStats] = field(default_factory=dict)  # by Ray's id for each
    rounds: int = 0  # of broadcast and gather
    broadcast_bytes: int = 0
    gathered_bytes: int = 0
    # The time in which neither the method nor a round's slowest worker was computing.
    coordination_s: float = 0.0
    workers_lost: int = 0
    coordinators_lost: int = 0
