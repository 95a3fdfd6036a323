"""Where a run's work was done, and its overhead. This is `runtime` in result.json."""

from dataclasses import dataclass, field


@dataclass
class NodeStats:
    """The work that one node's workers did."""

    tasks: int = 0
    busy_s: float = 0.0


@dataclass
class RuntimeStats:
    """Totals since the run, or its latest resume, began."""

    workers: int = 0  # the most that worked at once
    nodes: dict[str, NodeStats] = field(default_factory=dict)  # by Ray's id for each
    rounds: int = 0  # of broadcast and gather
    broadcast_bytes: int = 0
    gathered_bytes: int = 0
    # The time in which neither the method nor a round's slowest worker was computing.
    coordination_s: float = 0.0
    workers_lost: int = 0
    coordinators_lost: int = 0
