"""What the benchmarks share: the real data, measured runs of the command, and Markdown tables."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import psutil

Value = TypeVar("Value")

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("AMBRAY_DATA", ROOT.parent / "shared" / "data"))
SAMPLE_EVERY_S = 0.5
GAIN_COLUMNS = (
    "Instance",
    "Default: objective",
    "Work",
    "Width",
    "Objective",
    "Work",
    "Critical path",
    "Gain",
)
SMALL_JOBS = {
    "cover": "small",
    "plan": "small",
    "reliability": "small --minutes 12 --alpha 0.8",
    "rosa": "small --ambulances 5 --scenarios 5",
    "roster": "small --effort 0.05",
    "spab": "small --hours 20",
    "stap": "small --hours 5",
    "tiers": "tiered --fleet ALS=2,BLS=2 --rounds 1",
}


@dataclass(frozen=True)
class Measured:
    """A process and all that it started, from its first instruction to its exit."""

    seconds: float
    peak_gb: float  # proportional set size, so that a shared page counts once
    stdout: str

    @property
    def result(self) -> dict[str, Any]:
        return json.loads(self.stdout)


def data(name: str) -> Path:
    """A path under the real data, such as "instances/montreal". Without it, the script ends."""
    if not (DATA / name).exists():
        print(f"Skipped: {name} is absent. Point AMBRAY_DATA at the folder that holds it.")
        raise SystemExit(0)
    return DATA / name


def scratch() -> tempfile.TemporaryDirectory[str]:
    """A folder for a run's files, which goes when its `with` block ends."""
    return tempfile.TemporaryDirectory(prefix="ambray-benchmark-")


def timed(work: Callable[[], Value]) -> tuple[Value, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def measure(*command: object, memory: bool = True) -> Measured:
    """Watching the memory takes about a tenth of a core from the command."""
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        started, peak = time.perf_counter(), 0
        process = subprocess.Popen(list(map(str, command)), stdout=stdout, stderr=stderr)
        while process.poll() is None:
            peak = max(peak, _tree_bytes(process.pid) if memory else 0)
            with suppress(subprocess.TimeoutExpired):
                process.wait(SAMPLE_EVERY_S)
        seconds = time.perf_counter() - started
        stdout.seek(0)
        stderr.seek(0)
        if process.returncode:
            raise RuntimeError(f"{command} exited with {process.returncode}:\n{stderr.read()}")
        return Measured(seconds, peak / 1e9, stdout.read())


def ambray(*arguments: object, memory: bool = True) -> Measured:
    """Run the ambray command as a user would, with --json."""
    return measure(sys.executable, "-m", "ambray", *arguments, "--json", memory=memory)


def gain_row(label: str, width: int, *command: object) -> list[object]:
    """The default run's work over a wide run's critical path, both serial and without a limit."""
    usual, wide = (ambray(*command, "--serial", *each).result for each in ((), ("--width", width)))
    work_s, path_s = usual["runtime"]["work_s"], wide["runtime"]["critical_path_s"]
    figures = f"{usual['objective']:.4g}", f"{work_s:.0f} s", width, f"{wide['objective']:.4g}"
    rest = f"{wide['runtime']['work_s']:.0f} s", f"{path_s:.1f} s", f"{work_s / path_s:.0f}×"
    return [label, *figures, *rest]


def clock_table(title: str, *command: object) -> None:
    """A run's processor seconds beside its time on the clock, without the start of Ray."""

    def row(workers: int) -> list[object]:
        result = ambray(*command, "--workers", workers, memory=False).result
        work_s, path_s = (result["runtime"][key] for key in ("work_s", "critical_path_s"))
        seconds = work_s, path_s, path_s + (work_s - path_s) / workers, result["seconds"]
        return [workers, f"{result['objective']:.4g}", *(f"{each:.1f} s" for each in seconds)]

    columns = "Workers", "Objective", "Work", "Critical path", "Projected", "On the clock"
    table(title, columns, map(row, (1, 2)))


@cache
def warm_up(job: str) -> None:
    """Fill Numba's cache for a job, by running it on a small instance."""
    instance, *options = SMALL_JOBS[job].split()
    ambray(job, ROOT / "instances" / instance, *options, "--serial")


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is ready."""
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{' --- |' * len(columns)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def run_cases(*cases: Callable[[], None]) -> None:
    """Run the functions that the command line names, or all of them."""
    by_name = {case.__name__.replace("_", "-"): case for case in cases}
    if unknown := set(sys.argv[1:]) - set(by_name):
        raise SystemExit(
            f"No case is named {', '.join(unknown)}. Choose from {', '.join(by_name)}."
        )
    for name in sys.argv[1:] or by_name:
        by_name[name]()


def _tree_bytes(pid: int) -> int:
    total = 0
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in [root, *root.children(recursive=True)]:
            with suppress(psutil.Error):
                memory = process.memory_full_info()
                total += getattr(memory, "pss", memory.rss)
    return total
