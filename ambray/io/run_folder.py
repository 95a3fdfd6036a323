"""A run folder: the plan, the tables, a copy of the instance, and result.json."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ambray.errors import InputError
from ambray.io import instance_folder
from ambray.io.atomic import replacing, write_errors_explained, write_text
from ambray.io.checkpoint import FILE as CHECKPOINT
from ambray.io.export import write_csv
from ambray.io.plans import PLAN_TABLES, plan_from_tables, plan_tables, read_plan
from ambray.io.result_file import RESULT, UNFINISHED, newest_whole, read_result, result_json
from ambray.model.instance import Instance
from ambray.model.outcome import Outcome, Run
from ambray.model.plan import Plan

MARKER = ".ambray-run"
INSTANCE = "instance"
REPORT = "report.html"
PLAN_FILES = tuple(f"{name}.csv" for name in PLAN_TABLES)
# Tables that people act on, which are also saved as CSV.
_FOR_SPREADSHEETS = ("changes", "moves", "relocations")
_DERIVED = ("iterations.parquet", REPORT, "bases.geojson", "zones.geojson")


def claim(folder: Path) -> None:
    """Make `folder` a run folder, unless it holds something else."""
    with write_errors_explained(folder):
        if folder.is_file() or (folder.exists() and any(folder.iterdir()) and not _is_run(folder)):
            raise InputError(
                f"{folder} holds something other than an Ambray run, and is left as it is. "
                "Give --out a new or empty folder."
            )
        folder.mkdir(parents=True, exist_ok=True)
        (folder / MARKER).touch()


def write_plan(folder: Path, plan: Plan | None, instance: Instance) -> None:
    """Save the best plan so far. An earlier result no longer describes it, and is removed."""
    discard_result(folder)
    tables = {} if plan is None else plan_tables(plan, instance)
    for name in PLAN_TABLES:
        if name in tables:
            write_csv(tables[name], folder / f"{name}.csv")
        else:
            (folder / f"{name}.csv").unlink(missing_ok=True)


def write_run(run: Run, folder: Path) -> None:
    claim(folder)
    write_plan(folder, run.outcome.plan, run.instance)
    instance_folder.save(run.instance, folder / INSTANCE)
    for name, table in {**run.outcome.tables, "iterations": run.iterations}.items():
        with replacing(folder / f"{name}.parquet") as scratch:
            pq.write_table(table, scratch, data_page_version="1.0")  # which all readers know
        if name in _FOR_SPREADSHEETS:
            write_csv(table, folder / f"{name}.csv")
    # Last, so that a folder with a result is a whole one.
    write_text(folder / RESULT, result_json(run))


def read_run(folder: Path) -> Run:
    """Read a finished run. A table that is missing or damaged becomes a note."""
    folder = newest_whole(folder)
    if not (folder / RESULT).is_file():
        raise InputError(_why_no_result(folder))
    result = read_result(folder / RESULT)
    if not (folder / INSTANCE).is_dir():
        raise InputError(f"{folder} has lost its {INSTANCE} folder. Copy the run again, whole.")
    instance = instance_folder.load(folder / INSTANCE)

    notes, tables, plan = list(result.notes), {}, None
    for name in [*result.tables, "iterations"]:
        path = folder / _table_file(name)
        try:
            tables[name] = pq.ParquetFile(path).read()
        except (OSError, pa.ArrowException):
            notes.append(f"{path.name} is missing or damaged, so its part is left out.")
    if result.has_plan:
        try:
            plan = plan_from_tables(read_plan(folder, instance), instance)
        except InputError as error:
            notes.append(f"The plan is left out. {error}")

    iterations = tables.pop("iterations", pa.table({}))
    outcome = Outcome(
        status=result.status,
        headline=result.headline,
        plan=plan,
        objective=result.objective,
        objective_name=result.objective_name,
        bound=result.bound,
        metrics=result.metrics,
        tables=tables,
        exhibits=result.exhibits,
        notes=notes,
    )
    return Run(
        job=result.job,
        spec=result.spec,
        instance=instance,
        outcome=outcome,
        iterations=iterations,
        seconds=result.seconds,
        versions=result.versions,
        command=result.command,
        runtime=result.runtime,
    )


def _is_run(folder: Path) -> bool:
    if (folder / MARKER).exists() or (folder.name == UNFINISHED and _is_run(folder.parent)):
        return True
    # A copy made with `cp run/* elsewhere` has no hidden files.
    with suppress(InputError):
        return "ambray" in read_result(folder / RESULT).versions
    return False


def _table_file(name: str) -> str:
    # A name comes from result.json, which may have been edited: keep it inside the folder.
    return Path(f"{name}.parquet").name


def _result_files(tables: Sequence[str]) -> list[str]:
    sheets = (f"{name}.csv" for name in tables if name in _FOR_SPREADSHEETS)
    return [RESULT, *_DERIVED, *map(_table_file, tables), *sheets]


def own_files(tables: Sequence[str]) -> set[str]:
    """The files that a run with these tables may have written, and that the next may not."""
    of_instance = (f"{INSTANCE}/{name}" for name in instance_folder.SOMETIMES_SAVED)
    return {CHECKPOINT, *PLAN_FILES, *of_instance, *_result_files(tables)}


def discard_result(folder: Path) -> None:
    """Remove an earlier result's own files, and nothing that the user put beside them."""
    if not (folder / RESULT).exists():
        return
    tables = []
    with suppress(InputError):
        tables = read_result(folder / RESULT).tables
    for name in _result_files(tables):
        (folder / name).unlink(missing_ok=True)


def _why_no_result(folder: Path) -> str:
    if not folder.is_dir():
        return f"There is no run folder at {folder}. Give the folder that --out named."
    if _is_run(folder):
        return f"{folder} has no {RESULT}: its job has not finished. Wait, or use ambray resume."
    return f"{folder} is not a run folder: it has no {RESULT}. Give the folder that --out named."
