"""Kills at random moments, an empty cache of compiled code, and time limits at the largest sizes.

    python -m benchmarks.faults [kills] [empty-cache] [time-limits]

AMBRAY_KILLS=10:20 makes only those of the 50 kills, and AMBRAY_LIMITS does so for the limits.
"""

import json
import os
import random
import re
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest.mock import patch

import psutil

from benchmarks.harness import ROOT, ambray, data, run_cases, scratch, table

KILLS = 50
VICTIMS = {"worker": "ray::Worker", "coordinator": "ray::Coordinator", "every process": ""}
JOBS = {
    "rosa": "small --ambulances 5 --scenarios 500 --hours 2000",
    "cover": "small --minutes 7 --max-moves 2 --sweep",
    "plan": "small",
    "reliability": "small --minutes 12 --alpha 0.8",
    "roster": "small --effort 0.1 --width 2",
    "spab": "small --hours 20",
    "stap": "small --hours 20",
    "tiers": "tiered --fleet ALS=2,BLS=3 --bases 4 --rounds 2",
    "simulate": "small existing --scenarios 6000 --hours 2000",
    "hypercube": "small existing",
}
LIMIT_S = 5
LARGEST = [
    "plan netherlands",
    "spab netherlands --hours 1000",
    "spab netherlands --hours 1000 --as-published",
    "spab netherlands --hours 100000",
    "stap netherlands --hours 1000",
    "stap netherlands --hours 20 --demand-factor 70",
    "stap netherlands-10 --hours 100000",
    "rosa montreal --ambulances 60 --exact --scenarios 100000",
    "cover netherlands --model p-median --ambulances 200",
    "reliability netherlands --minutes 15",
    "tiers kolkata --fleet ALS=25,BLS=25,FRV=10 --bases 28",
    "simulate utrecht existing --scenarios 100000",
]
_WORKING = ("ray::Coordinator.advance", "ray::Coordinator.conclude")
_SAVING_S = 0.7  # about what follows a small job's last step
_PATIENCE_S = 300
_MOST_TRIES = 12


@dataclass(frozen=True)
class Kill:
    job: str
    victim: str
    after_s: float  # from the start of the job's work
    resumed: bool
    is_same: bool
    left_behind: int


def kill(number: int) -> Kill:
    """Run a job, kill its victim at a seeded moment, resume if need be, and compare the results."""
    job = list(JOBS)[number * len(JOBS) // KILLS]
    expected, work_s, uses_ray = _undisturbed(job)
    victim = list(VICTIMS)[number % len(VICTIMS)] if uses_ray else "every process"
    span_s = work_s + (0 if VICTIMS[victim] else _SAVING_S)
    after_s = random.Random(number).uniform(0, span_s)
    for _ in range(_MOST_TRIES):
        with scratch() as folder:
            out = Path(folder, "run")
            struck, status, processes = _run_and_kill(job, out, victim, after_s, uses_ray)
            if struck:
                if status:
                    assert victim == "every process", f"{job} did not outlast its {victim}"
                    ambray("resume", out, "--serial", memory=False)
                left = psutil.wait_procs(processes, timeout=5)[1]
                alive = sum(each.status() != psutil.STATUS_ZOMBIE for each in left)
                return Kill(job, victim, after_s, bool(status), _essence(out) == expected, alive)
        after_s /= 2  # the job was quicker than that
    raise RuntimeError(f"{job} ended before its {victim} could be killed. Give it more work.")


def _run_and_kill(
    job: str, out: Path, victim: str, after_s: float, uses_ray: bool
) -> tuple[bool, int, set[psutil.Process]]:
    command = [sys.executable, "-m", "ambray", *_arguments(job), "--workers", 2, "--out", out]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    run = psutil.Popen(list(map(str, command)), **quiet)
    seen, strike_at, struck = {}, None, False
    give_up_at = time.monotonic() + _PATIENCE_S
    while run.poll() is None:
        assert time.monotonic() < give_up_at, f"{job} hangs"
        titles = _titles_below(run)
        seen |= titles
        is_working = any(title.startswith(_WORKING) for title in titles.values())
        if strike_at is None and (is_working if uses_ray else (out / "checkpoint.bin").exists()):
            strike_at = time.monotonic() + after_s
        if not struck and strike_at is not None and time.monotonic() >= strike_at:
            chosen = [each for each, title in titles.items() if title.startswith(VICTIMS[victim])]
            for process in chosen[:1] if VICTIMS[victim] else [run, *chosen]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
                    struck = True
        time.sleep(0.2 if struck else 0.04)
    # Ray's folder, which nothing is left to remove once every process is killed.
    for folder in re.findall(r'"folder": "([^"]+)"', " ".join(seen.values())):
        shutil.rmtree(folder, ignore_errors=True)
    return struck, run.returncode, set(seen)


def _titles_below(root: psutil.Process) -> dict[psutil.Process, str]:
    titles = {}
    with suppress(psutil.Error):
        for process in root.children(recursive=True):
            with suppress(psutil.Error):
                titles[process] = " ".join(process.cmdline())
    return titles


@cache
def _undisturbed(job: str) -> tuple[dict, float, bool]:
    with scratch() as folder:
        result = ambray(*_arguments(job), "--serial", "--out", folder, memory=False).result
        return _essence(Path(folder)), result["runtime"]["work_s"], job != "hypercube"


def _arguments(job: str) -> list[object]:
    instance, *options = JOBS[job].split()
    return [job, ROOT / "instances" / instance, *options]


def _essence(out: Path) -> dict:
    """The answer, and every table byte for byte but the one that holds times."""
    result = json.loads((out / "result.json").read_bytes())
    tables = {path.name: path for kind in ("csv", "parquet") for path in out.glob(f"*.{kind}")}
    del tables["iterations.parquet"]
    answer = {key: result[key] for key in ("status", "objective", "bound", "metrics", "has_plan")}
    return answer | {name: path.read_bytes() for name, path in tables.items()}


def _chosen(variable: str) -> slice:
    return slice(*map(int, os.environ.get(variable, "0:1000").split(":")))


def kills() -> None:
    def row(number: int) -> list[object]:
        each = kill(number)
        ending = "resumed" if each.resumed else "went on"
        same = "yes" if each.is_same else "NO"
        return [
            number,
            each.job,
            each.victim,
            f"{each.after_s:.2f}",
            ending,
            same,
            each.left_behind,
        ]

    columns = ["Kill", "Job", "Victim", "After (s)", "Then", "Same result", "Processes left"]
    table("Kills at random moments", columns, map(row, range(KILLS)[_chosen("AMBRAY_KILLS")]))


def empty_cache() -> None:
    with scratch() as folder, patch.dict(os.environ, NUMBA_CACHE_DIR=f"{folder}/cache"):
        rows, first = [], None
        for name in ("Empty", "Warm"):
            out, small = Path(folder, name), ROOT / "instances" / "small"
            run = ambray("plan", small, "--time-limit", 10, "--out", out, memory=False)
            first, result = first or _essence(out), run.result
            times = run.seconds, result["runtime"]["compile_s"], result["seconds"]
            same = "yes" if _essence(out) == first else "NO"
            rows.append([name, *(f"{each:.1f}" for each in times), result["objective"], same])
    columns = ["Cache", "Command (s)", "Compiling (s)", "Work (s)", "Cost", "Same result"]
    table("plan on small, limit 10 s", columns, rows)


def time_limits() -> None:
    def row(case: str) -> list[object]:
        job, instance, *options = case.split()
        with scratch() as out:
            limited = "--time-limit", LIMIT_S, "--out", out
            run = ambray(job, data(f"instances/{instance}"), *options, *limited, memory=False)
        command_s = run.seconds - run.result["runtime"]["compile_s"]
        return [
            f"`{case}`",
            f"{run.result['seconds']:.1f}",
            f"{command_s:.1f}",
            run.result["status"],
        ]

    title = f"A limit of {LIMIT_S} s, which allows the command {1.1 * LIMIT_S + 15:g} s"
    columns = ["Job", "Work (s)", "Command without compiling (s)", "Status"]
    table(title, columns, map(row, LARGEST[_chosen("AMBRAY_LIMITS")]))


if __name__ == "__main__":
    run_cases(kills, empty_cache, time_limits)
