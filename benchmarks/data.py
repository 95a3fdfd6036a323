"""Reading users' data: the fit to a real call log, and the time and memory of large files."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from ambray.io.examples.call_log import synthetic_log
from ambray.io.export import write_csv
from benchmarks.harness import ROOT, ambray, data, measure, run_cases, scratch, table

LOG_DAYS = 730
LOG_ROWS = (5_000_000,)
ZONES, SITES = 20_000, 2_000
READ_LOG = """
import sys, time
sys.path.insert(0, sys.argv[1])
from ambray.io.calls.log import read_log
from ambray.model.settings import Log
started = time.perf_counter()
log = read_log(sys.argv[2], Log(), "")
print(len(log), time.perf_counter() - started)
"""


def real_log() -> None:
    medical = ["--where", "Call Type=Medical Incident", "--where", "Unit Type=MEDIC,PRIVATE"]
    with scratch() as folder:
        found = ambray("fit", data("calls/san-francisco.csv"), *medical, "--out", folder).result
    known = {
        "responses": 4058,
        "calls": 3834,
        "hours": 335.85,
        "busy_hours_per_response": 0.981,
        "responses_without_on_scene": 408,
        "ambulances_busy": 11.85,
    }
    rows = [[key.replace("_", " "), f"{known[key]:,}", f"{found[key]:,.5g}"] for key in known]
    simulated = found["simulated"]
    label = f"ambulances busy, simulated with {simulated['ambulances']}"
    rows.append([label, known["ambulances_busy"], f"{simulated['ambulances_busy']:.2f}"])
    table("Fitting the San Francisco log", ["Figure", "Known", "Found"], rows)


def large_log() -> None:
    def row(rows: int, folder: Path) -> list[str]:
        _write_log(path := folder / "calls.csv", rows)
        run = ambray("fit", path, "--out", folder / "fitted")
        read = run.result["rows"]
        size = f"{path.stat().st_size / 1e6:,.0f}"
        timing = [f"{run.seconds:.1f}", f"{1e6 * run.seconds / read:.1f}"]
        return [f"{read:,}", size, *timing, f"{run.peak_gb:.2f}"]

    with scratch() as name:
        folder = Path(name)
        columns = ["Rows", "CSV, MB", "Seconds", "Seconds a million rows", "Peak GB"]
        table("Fitting large logs", columns, (row(rows, folder) for rows in LOG_ROWS))


def reading() -> None:
    """Reading alone, beside the checkout that AMBRAY_PEER names, if any."""
    with scratch() as folder:
        _write_log(path := Path(folder) / "calls.csv", LOG_ROWS[-1])
        compare_reading(path)


def compare_reading(path: Path) -> None:
    checkouts = {"this checkout": ROOT, "the peer": os.environ.get("AMBRAY_PEER")}
    runs = {
        name: measure(sys.executable, "-P", "-c", READ_LOG, root, path)
        for name, root in checkouts.items()
        if root
    }
    calls, seconds = zip(*(map(float, run.stdout.split()) for run in runs.values()), strict=True)
    rows = (
        [name, f"{count:,.0f}", f"{taken:.1f}", f"{taken / seconds[-1]:.2f}", f"{run.peak_gb:.2f}"]
        for (name, run), count, taken in zip(runs.items(), calls, seconds, strict=True)
    )
    table(f"Reading {LOG_ROWS[-1]:,} rows", ["Code", "Calls", "Seconds", "Ratio", "Peak GB"], rows)


def large_instance() -> None:
    def row(form: str, folder: Path) -> list[str]:
        _write_instance(folder / "city", with_travel=form != "straight lines")
        run = ambray("check", folder / "city")
        shutil.rmtree(folder / "city")
        return [form, f"{run.seconds:.1f}", f"{run.peak_gb:.2f}"]

    with scratch() as name:
        rows = (row(form, Path(name)) for form in ("straight lines", "a Parquet table of pairs"))
        title = f"Checking {ZONES:,} zones by {SITES:,} sites"
        table(title, ["Travel times", "Seconds", "Peak GB"], rows)


def _write_log(path: Path, rows: int) -> None:
    """In the slowest usual spelling: American dates, a 12-hour clock and "(lat, lon)" pairs."""
    calls = synthetic_log(LOG_DAYS, rows / 1.05 / (24 * LOG_DAYS))["calls"]
    clock = pc.strftime(pa.array(np.arange(86_400), pa.timestamp("s")), "%I:%M:%S %p")

    def spelt(cells: pa.ChunkedArray) -> pa.ChunkedArray:
        if not pa.types.is_timestamp(cells.type):
            return cells
        midnight = pc.floor_temporal(cells, unit="day")
        day = pc.dictionary_encode(midnight).combine_chunks()
        dates = pc.strftime(day.dictionary, "%m/%d/%Y").take(day.indices)
        return pc.binary_join_element_wise(
            dates, clock.take(pc.seconds_between(midnight, cells)), " "
        )

    with path.open("wb") as file:
        for start in range(0, len(calls), 250_000):
            part = calls.slice(start, 250_000)
            columns = {name: spelt(part[name]) for name in part.column_names}
            lat, lon = (columns.pop(name).cast(pa.string()) for name in ("Latitude", "Longitude"))
            columns["Location"] = pc.binary_join_element_wise("(", lat, ", ", lon, ")", "")
            pa.csv.write_csv(pa.table(columns), file, pa.csv.WriteOptions(include_header=not start))


def _write_instance(folder: Path, *, with_travel: bool) -> None:
    folder.mkdir()
    rng = np.random.default_rng(0)
    zones, sites = (
        {"id": [f"{prefix}{at}" for at in range(count)]}
        | {axis: rng.uniform(0, 2e5, count).round() for axis in "xy"}
        for prefix, count in (("Z", ZONES), ("S", SITES))
    )
    write_csv(pa.table(zones | {"calls_per_hour": np.full(ZONES, 0.005)}), folder / "zones.csv")
    write_csv(pa.table(sites), folder / "sites.csv")
    (folder / "instance.toml").write_text("travel.speed_kmh = 60\nservice.minutes = 50\n")
    if with_travel:
        site, zone = np.indices((SITES, ZONES), np.int16).reshape(2, -1)
        metres = np.hypot(*(sites[axis][:, None] - zones[axis] for axis in "xy"))
        pairs = {
            "site": pa.DictionaryArray.from_arrays(site, sites["id"]),
            "zone": pa.DictionaryArray.from_arrays(zone, zones["id"]),
            "seconds": (0.06 * metres).round().ravel(),
        }
        pa.parquet.write_table(pa.table(pairs), folder / "travel.parquet")


if __name__ == "__main__":
    run_cases(real_log, large_log, reading, large_instance)
