"""A job's input, and how far its run has come."""

import platform
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import pyarrow as pa

from ambray import __version__
from ambray.errors import InputError
from ambray.io import instance_folder
from ambray.io.checkpoint import Checkpoint, Row, Snapshot, read_checkpoint
from ambray.io.run_folder import INSTANCE
from ambray.methods.catalog import spec_type
from ambray.methods.command import command_line, with_instance_of
from ambray.methods.problem import Problem
from ambray.methods.spec import Spec
from ambray.model.instance import Instance
from ambray.model.outcome import Outcome, Run
from ambray.model.wording import counted
from ambray.runtime.ray_support import ray_version

INTERRUPTED = "interrupted"

_LIBRARIES = ("numpy", "scipy", "numba", "highspy")


@dataclass(frozen=True, eq=False)
class RunRequest:
    """Submitting saves a request as a run folder, which the cluster then resumes."""

    problem: Problem
    command: str
    instance_path: str | None
    snapshot: Snapshot = field(default_factory=Snapshot)

    @classmethod
    def new(cls, instance: Instance | str | Path, spec: Spec) -> Self:
        """Load and check all of a job's input."""
        if not isinstance(spec, Spec):
            raise InputError(f"{spec!r} is not a spec. Pass one such as RosaSpec(ambulances=10).")
        if isinstance(instance, Instance):
            return cls(Problem.checked(instance, spec), command_line(spec, INSTANCE), None)
        problem = Problem.checked(instance_folder.load(instance), spec)
        path = str(Path(instance).expanduser().resolve())
        return cls(problem, command_line(spec, str(instance)), path)

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read the request in a run folder, with the progress that its checkpoint records."""
        saved = read_checkpoint(folder)
        instance = instance_folder.load(folder / INSTANCE)
        if instance_folder.fingerprint(instance) != saved.instance_hash:
            raise InputError(
                f"The instance in {folder / INSTANCE} has changed since the run began. "
                "Restore it, or run the job again."
            )
        problem = Problem(instance, spec_type(saved.job)(**saved.options), saved.inputs)
        return cls(problem, saved.command, saved.instance_path, saved.snapshot)

    def check_original(self) -> None:
        """Refuse to go on with the run's copy of an instance that its owner has since edited."""
        if self.instance_path is None or not Path(self.instance_path).exists():
            return
        with suppress(InputError):  # one that no longer loads has changed too
            original = instance_folder.load(self.instance_path)
            if instance_folder.fingerprint(original) == self._instance_hash:
                return
        raise InputError(
            f"The instance {self.instance_path} has changed since the run began. Run the job "
            "again, or pass --old-instance to go on with the instance as it was."
        )

    @cached_property
    def _instance_hash(self) -> str:
        return instance_folder.fingerprint(self.problem.instance)

    def checkpoint(self, snapshot: Snapshot) -> Checkpoint:
        spec = self.problem.spec
        options = spec._stored()
        return Checkpoint(
            job=spec.job,
            # Only those given: a spec may refuse an option that does not go with another.
            options={name: options[name] for name in options if name in spec.model_fields_set},
            inputs=self.problem.inputs,
            command=self.command,
            instance_hash=self._instance_hash,
            instance_path=self.instance_path,
            snapshot=snapshot,
        )

    def run(
        self, snapshot: Snapshot, outcome: Outcome, seconds: float, runtime: dict[str, Any]
    ) -> Run:
        versions = {"ambray": __version__, "python": platform.python_version()}
        notes = [with_instance_of(self.command, note) for note in outcome.notes]
        versions |= {library: version(library) for library in _LIBRARIES}
        return Run(
            job=self.problem.spec.job,
            spec=self.problem.spec._stored(),
            instance=self.problem.instance,
            outcome=replace(outcome, notes=notes),
            iterations=_table(snapshot.rows),
            seconds=seconds,
            versions=versions | {"ray": ray_version() or "not installed"},
            command=self.command,
            runtime=runtime,
        )

    def interrupted(self, snapshot: Snapshot) -> Run:
        """The result of a run that was stopped at `snapshot`."""
        row = snapshot.rows[-1] if snapshot.rows else {}
        if (plan := snapshot.plan) is None:
            headline = "The job was interrupted before it had a plan."
        else:
            headline = (
                "The job was interrupted. Its best plan so far has "
                f"{counted(plan.fleet, 'ambulance')} at {counted(len(plan.bases), 'base')}."
            )
        outcome = Outcome(
            status=INTERRUPTED,
            headline=headline,
            plan=plan,
            objective=row.get("objective"),
            bound=row.get("bound"),
            notes=["Nothing has been checked on fresh calls. ambray resume finishes the job."],
        )
        return self.run(snapshot, outcome, snapshot.spent_s, {})


def _table(rows: tuple[Row, ...]) -> pa.Table:
    columns = dict.fromkeys(name for row in rows for name in row)
    return pa.table({name: [row.get(name) for row in rows] for name in columns})
