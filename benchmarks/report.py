"""The size of a report, the time to write it, and how fast the page responds."""

import statistics
import sys
from pathlib import Path

from playwright.sync_api import Page

import ambray
from benchmarks import browser
from benchmarks.harness import data, measure, run_cases, scratch, table, timed
from benchmarks.simulator import spread

REPEATS = 3
FLEETS = {"montreal": 60, "netherlands": 250}

# Each ends once the browser has painted the result.
PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
ACTIONS = (
    """const colour = document.querySelector("[name=measure]");
    colour.selectedIndex = 1 - colour.selectedIndex;
    colour.dispatchEvent(new Event("change", {bubbles: true}));""",
    """const frame = document.querySelector(".map .nsewdrag"), box = frame.getBoundingClientRect();
    const at = {clientX: box.x + box.width / 2, clientY: box.y + box.height / 2};
    frame.dispatchEvent(new MouseEvent("mousemove", {...at, bubbles: true}));
    if (!document.querySelector(".hovertext")) throw Error("no hover");""",
    """document.querySelector("[data-title='Zoom in']").click();""",
)


def action_ms(page: Page, action: str) -> float:
    script = f"""async () => {{
        const started = performance.now(); {action} await {PAINTED};
        return performance.now() - started; }}"""
    times = []
    for _ in range(REPEATS):
        page.wait_for_timeout(100)  # plotly skips a hover that comes right after another
        times.append(page.evaluate(script))
    return statistics.median(times)


# The frames that two seconds of the replay take, from noon.
PLAY = """async () => {
    const slider = document.querySelector("[name=time]");
    slider.value = slider.max / 2;
    slider.dispatchEvent(new Event("input"));
    document.querySelector("[name=play]").click();
    let frames = 0;
    for (const end = performance.now() + 2000; performance.now() < end; frames++)
        await new Promise(requestAnimationFrame);
    return frames / 2; }"""


def row(name: str, folder: Path, page: Page) -> list[str]:
    instance = ambray.load(data(f"instances/{name}"))
    plan = spread(instance, FLEETS[name])
    ambray.solve(instance, ambray.SimulateSpec(plan=plan, scenarios=20), serial=True, out=folder)
    command = [sys.executable, "-m", "ambray", "report", folder]
    write_s = statistics.median(measure(*command).seconds for _ in range(REPEATS))
    report = folder / "report.html"
    _, open_s = timed(lambda: (page.goto(report.as_uri()), page.evaluate(PAINTED)))
    page.locator(".map").scroll_into_view_if_needed()
    return [
        name,
        f"{len(instance.zones):,}",
        f"{report.stat().st_size / 1e6:.1f} MB",
        f"{write_s:.1f} s",
        f"{open_s:.1f} s",
        *(f"{action_ms(page, action):.0f} ms" for action in ACTIONS),
        f"{page.evaluate(PLAY):.0f} a second, {FLEETS[name]} ambulances",
    ]


def report() -> None:
    if browser.PATH is None:
        print("Skipped: the report's benchmark needs Chromium on the PATH.")
        return
    columns = ["Instance", "Zones", "Size", "ambray report", "Opens in", "Switch", "Hover", "Zoom"]
    columns.append("Frames of the replay")
    with scratch() as folder, browser.chromium() as chromium:
        rows = (row(name, Path(folder, name), chromium.new_page(offline=True)) for name in FLEETS)
        table("The report", columns, rows)


if __name__ == "__main__":
    run_cases(report)
