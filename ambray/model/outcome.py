"""A method's outcome, and the run that produced it."""

import re
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from ambray.model.instance import Instance
from ambray.model.plan import Plan

_FIGURE = re.compile(r"[-+−]?[\d.,]+\s?\S{0,3}( to .+)?|[-–]?")


@dataclass(frozen=True)
class Exhibit:
    """A small table of formatted text, which both the summary and the report show."""

    title: str
    columns: list[str]
    rows: list[list[str]]

    @property
    def holds_figures(self) -> list[bool]:
        """Which columns read best aligned to the right. The first holds labels."""
        return [
            at > 0 and all(_FIGURE.fullmatch(row[at]) for row in self.rows)
            for at in range(len(self.columns))
        ]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A method's answer. Summaries and reports show it without knowing the method."""

    status: str  # "optimal" only with a proof; docs/reference/files.md lists the others
    headline: str  # the answer in a sentence
    plan: Plan | None
    objective: float | None = None
    objective_name: str = "objective"  # in words, with its unit
    bound: float | None = None  # None without a proof
    metrics: dict[str, Any] = field(default_factory=dict)  # JSON values
    tables: dict[str, pa.Table] = field(default_factory=dict)  # each saved as NAME.parquet
    exhibits: list[Exhibit] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # caveats, as whole sentences


@dataclass(frozen=True, eq=False)
class Run:
    """Everything that a finished run folder holds."""

    job: str
    spec: dict[str, Any]
    instance: Instance
    outcome: Outcome
    iterations: pa.Table
    seconds: float
    versions: dict[str, str]
    command: str  # the shell command that repeats the run
    runtime: dict[str, Any] = field(default_factory=dict)  # where it ran, and at what overhead
