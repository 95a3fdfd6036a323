"""result.json: a run's answer and provenance, without its tables."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from ambray.errors import InputError
from ambray.io.instance_folder import fingerprint
from ambray.model.outcome import Exhibit, Run

FORMAT = 1
RESULT = "result.json"
UNFINISHED = "unfinished-run"  # the subfolder in which a run works beside an earlier result


class ResultFile(BaseModel):
    """The keys that are read back."""

    job: str
    status: str
    headline: str
    objective: float | None
    objective_name: str
    bound: float | None
    seconds: float
    metrics: dict[str, Any]
    notes: list[str]
    exhibits: list[Exhibit]
    tables: list[str]
    has_plan: bool
    spec: dict[str, Any]
    command: str
    versions: dict[str, str]
    runtime: dict[str, Any]


def result_json(run: Run) -> str:
    outcome = run.outcome
    content = {
        "format": FORMAT,
        "job": run.job,
        "status": outcome.status,
        "headline": outcome.headline,
        "objective": outcome.objective,
        "objective_name": outcome.objective_name,
        "bound": outcome.bound,
        "seconds": run.seconds,
        "metrics": outcome.metrics,
        "notes": outcome.notes,
        "exhibits": [asdict(exhibit) for exhibit in outcome.exhibits],
        "tables": list(outcome.tables),
        "has_plan": outcome.plan is not None,
        "spec": run.spec,
        "seed": run.spec.get("seed"),
        "command": run.command,
        "instance": run.instance.name,
        "instance_hash": fingerprint(run.instance),
        "versions": run.versions,
        "runtime": run.runtime,
    }
    return json.dumps(plain(content), indent=2, allow_nan=False) + "\n"


def newest_whole(folder: Path) -> Path:
    """A run folder, or its subfolder if a run ended there and was cut off before it moved up."""
    return folder / UNFINISHED if (folder / UNFINISHED / RESULT).is_file() else folder


def read_result(path: Path) -> ResultFile:
    try:
        content = json.loads(path.read_bytes())
        if content["format"] > FORMAT:
            raise InputError(f"{path} was written by a newer Ambray. Upgrade to open it.")
        return ResultFile.model_validate(content)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, ValidationError):
        raise InputError(f"{path} is damaged. Restore it, or run the job again.") from None


def plain(value: Any) -> Any:
    """Turn NumPy's values into JSON's, and those that JSON lacks (NaN, infinity) into null."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
