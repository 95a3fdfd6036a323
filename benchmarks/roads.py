"""Travel by road: its accuracy beside Valhalla, its speed beside osmnx, and its limits."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
import osmium
import pandas as pd

from ambray import Instance, SimulateSpec, add_roads, load, solve
from ambray.arrays import Floats
from ambray.io.roads.extract import read_extract
from ambray.model.plan import Plan
from ambray.simulation.calls import draw_calls
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator
from benchmarks.harness import Measured, ambray, data, measure, run_cases, scratch, table
from benchmarks.simulator import least_seconds

SITES, ZONES, HOSPITALS = 200, 5000, 5
GRID_SIDE, BLOCK_DEGREES = 1415, 0.0012  # two million junctions, 130 m apart
# A Python that has osmnx and scikit-learn, which are no dependencies of Ambray.
OSMNX_PYTHON = os.environ.get("OSMNX_PYTHON", sys.executable)
MISSION = {"service": {}, "mission": {"transport_share": 0.6, "handover_minutes": 20}}


def accuracy() -> None:
    def rows() -> Iterator[list[str]]:
        for name in ("porto", "liechtenstein"):
            plain = load(data(f"instances/{name}"))
            sources = {
                "Ambray's roads": add_roads(plain, data(f"roads/{name}.osm.pbf")).travel_s,
                "OSRM": _router_s(name, "osrm"),
                "Straight lines": plain.travel_s,
            }
            for source, seconds in sources.items():
                errors = _errors(seconds, _router_s(name, "valhalla"))
                yield [name, source, *(f"{each:.1%}" for each in errors)]

    columns = ["Map", "Times", "Median error", "90th percentile", "Other nearest site"]
    table("Against Valhalla, after fitting an offset and a scale", columns, rows())


def porto() -> None:
    extract = data("roads/porto.osm.pbf")
    with scratch() as name:
        folder = Path(name)
        _large_porto().save(folder / "plain")
        _roads(data("instances/porto"), extract, folder / "compiled")
        ours = _roads(folder / "plain", extract, folder / "roads", memory=False)
        rows = [["`ambray roads`, every drive", f"{ours.seconds:.1f}", ""]]
        if not subprocess.run([OSMNX_PYTHON, "-c", "import osmnx"], capture_output=True).returncode:
            _write_drivable_xml(extract, folder / "porto.osm")
            script = Path(__file__).with_name("peers") / "osmnx_matrix.py"
            peer = measure(
                OSMNX_PYTHON, script, folder / "porto.osm", folder / "plain", memory=False
            )
            ratio = f"{peer.seconds / ours.seconds:.1f}"
            rows.append(["osmnx and networkx, sites to zones", f"{peer.seconds:.1f}", ratio])
    title = f"Porto, {SITES} sites by {ZONES:,} zones, the whole command"
    table(title, ["Tool", "Seconds", "Ratio"], rows)


def large_network() -> None:
    with scratch() as name:
        folder = Path(name)
        _write_grid(folder / "grid.osm.pbf")
        places = np.random.default_rng(0).random((2, SITES + ZONES)) * GRID_SIDE * BLOCK_DEGREES
        _instance(*places).save(folder / "plain")
        run = _roads(folder / "plain", folder / "grid.osm.pbf", folder / "roads")
    row = [f"{GRID_SIDE**2:,}", f"{run.seconds:.0f}", f"{run.peak_gb:.2f}"]
    title = f"A generated network, {SITES} sites by {ZONES:,} zones"
    table(title, ["Junctions", "Seconds", "Peak GB"], [row])


def simulation() -> None:
    def row(zones: int) -> list[str]:
        straight = _large_porto(zones, HOSPITALS)
        by_road = add_roads(straight, data("roads/porto.osm.pbf"))
        plan, spec = Plan.existing(straight), SimulateSpec(plan="existing", scenarios=30)
        calls = draw_calls(straight, Sample(0, "benchmark", scenarios=20, hours=1000))
        both, job = (straight, by_road), partial(solve, spec=spec, serial=True)
        kernel_s = [least_seconds(partial(Simulator(each, plan).run, calls)) for each in both]
        job_s = [least_seconds(partial(job, each)) for each in both]
        ratios = (f"{straight_s / road_s:.2f}" for straight_s, road_s in (kernel_s, job_s))
        calls = draw_calls(straight, Sample(0, "benchmark", scenarios=1, hours=200))
        slow, fast = (Simulator(by_road, plan, engine=e).run(calls) for e in ("simpy", "compiled"))
        return [f"{zones:,}", *ratios, f"{np.mean(slow.ambulance == fast.ambulance):.2%}"]

    columns = ["Zones", "The engine", "The whole job", "Same ambulance as SimPy"]
    title = "Speed on roads over speed on straight lines: Porto, 40 ambulances on missions"
    table(title, columns, map(row, (300, ZONES)))


def known_answers() -> None:
    utrecht = ambray("simulate", data("instances/utrecht"), "existing", "--serial").result
    with scratch() as name:
        folder = Path(name)
        _roads(data("instances/porto"), data("roads/porto.osm.pbf"), folder / "porto")
        plan = ambray("plan", folder / "porto", "--serial", "--out", folder / "run").result
        megabytes = (folder / "run" / "report.html").stat().st_size / 1e6
    late = 1 - utrecht["metrics"]["standards"][0]["share"]
    rows = [
        ["Late calls in `utrecht`; an independent simulator finds 9.9%", f"{late:.2%}"],
        ["The plan for `porto` on its roads", plan["headline"]],
        ["Its report", f"{megabytes:.1f} MB"],
    ]
    table("Jobs on real drives", ["Case", "Result"], rows)


def _roads(instance: Path, extract: Path, out: Path, *, memory: bool = True) -> Measured:
    command = sys.executable, "-m", "ambray", "roads", instance, extract, "--out", out
    return measure(*command, memory=memory)


def _router_s(name: str, router: str) -> Floats:
    return pd.read_csv(data(f"roads/{name}-{router}.csv"), index_col=0).to_numpy(np.float64)


def _errors(seconds: Floats, truth_s: Floats) -> list[float]:
    """A pair that the router can drive and we cannot counts as wrong without bound."""
    known = np.isfinite(truth_s) & (truth_s > 0)
    both = known & np.isfinite(seconds)
    scale, offset = np.polyfit(seconds[both], truth_s[both], 1)
    error = np.abs(offset + scale * seconds[known] - truth_s[known]) / truth_s[known]
    differs = seconds.argmin(axis=0) != np.nan_to_num(truth_s, nan=np.inf).argmin(axis=0)
    return [*np.quantile(error, [0.5, 0.9], method="higher"), differs.mean()]


@cache
def _large_porto(zones: int = ZONES, hospitals: int = 0) -> Instance:
    """Places near random points of the roads."""
    points = load(data("instances/porto")).zones.points
    assert points is not None
    roads = read_extract(data("roads/porto.osm.pbf"), points, {})[0].vertices
    rng = np.random.default_rng(0)
    chosen = roads[rng.choice(len(roads.x), SITES + zones, replace=False)]
    lon, lat = rng.normal([chosen.x, chosen.y], 0.0003)
    return _instance(lon, lat, hospitals)


def _instance(lon: Floats, lat: Floats, hospitals: int = 0) -> Instance:
    places = pd.DataFrame({"id": [f"P{at}" for at in range(len(lon))], "lon": lon, "lat": lat})
    zones = places[SITES:]
    return Instance.from_frames(
        zones=zones.assign(calls_per_hour=16 / len(zones)),
        sites=places[:SITES].assign(existing=(np.arange(SITES) < 40).astype(int)),
        hospitals=zones[:hospitals] if hospitals else None,
        travel={"speed_kmh": 35},  # as in the instance porto
        settings=MISSION if hospitals else {"service": {"minutes": 50}},
    )


def _write_drivable_xml(extract: Path, path: Path) -> None:
    """osmnx reads only XML, and does not choose among a file's ways. This is not timed."""
    classes = ["motorway", "trunk", "primary", "secondary", "tertiary"]
    classes += [f"{each}_link" for each in classes]
    classes += ["unclassified", "residential", "living_street", "service", "road"]
    wanted = osmium.filter.TagFilter(*(("highway", each) for each in classes))
    with osmium.BackReferenceWriter(path, ref_src=extract) as writer:
        for way in osmium.FileProcessor(extract, osmium.osm.WAY).with_filter(wanted):
            writer.add(way)


def _write_grid(path: Path) -> None:
    """Uneven blocks, with a main road every 16 and a fifth of the other streets one-way."""
    rng, node = np.random.default_rng(0), 1 + np.arange(GRID_SIDE**2).reshape(GRID_SIDE, -1)
    lon, lat = BLOCK_DEGREES * (np.indices(node.shape) + rng.uniform(-0.3, 0.3, (2, *node.shape)))
    lines = path.with_name("grid.opl")
    with lines.open("w") as file:
        nodes = zip(node.ravel().tolist(), lon.ravel().tolist(), lat.ravel().tolist(), strict=True)
        file.writelines(f"n{at} x{x:.7f} y{y:.7f}\n" for at, x, y in nodes)
        way = 0
        for at, street in (each for streets in (node, node.T) for each in enumerate(streets)):
            for start in range(0, GRID_SIDE - 1, 8):
                tags = "highway=primary,maxspeed=80"
                if at % 16:
                    oneway = ("yes", "-1", *8 * ["no"])[rng.integers(10)]
                    tags = f"highway=residential,maxspeed={10 * rng.integers(3, 6)},oneway={oneway}"
                references = ",".join(f"n{each}" for each in street[start : start + 9].tolist())
                file.write(f"w{(way := way + 1)} T{tags} N{references}\n")
    with osmium.SimpleWriter(path) as writer:
        osmium.apply(lines, writer)


if __name__ == "__main__":
    run_cases(accuracy, porto, large_network, simulation, known_answers)
