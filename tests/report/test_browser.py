"""The page in the system's Chromium, with the network blocked."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from ambray.model.plan import Plan
from ambray.report.page import write_report
from benchmarks.browser import PATH, chromium
from tests.report.runs import MARKUP, placed, run_named, run_of, shift_run, simulated, town

pytestmark = [
    pytest.mark.skipif(PATH is None, reason="no Chromium on the PATH"),
    pytest.mark.xdist_group("browser"),
]

MAP = ".map .plot"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def opened(browser, tmp_path):
    """Opens the report of some runs, and fails the test on any request or console error."""
    context = browser.new_context(offline=True, viewport={"width": 1200, "height": 1100})
    page, path, faults = context.new_page(), tmp_path / "report.html", []
    page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on("pageerror", lambda error: faults.append(error))

    def open_report(*runs):
        write_report(runs, path)
        page.goto(path.as_uri())
        return page

    yield open_report
    context.close()
    assert faults == []


def on_screen(page, x, y):
    """Where a point of the map, in metres, now lies in the window."""
    frame = page.locator(f"{MAP} .nsewdrag").bounding_box()
    ranges = page.locator(MAP).evaluate("map => [map.layout.xaxis.range, map.layout.yaxis.range]")
    return (
        frame["x"] + frame["width"] * np.interp(x, ranges[0], [0, 1]),
        frame["y"] + frame["height"] * np.interp(y, ranges[1], [1, 0]),
    )


def hover(page, places, at):
    page.locator(MAP).scroll_into_view_if_needed()
    page.mouse.move(*on_screen(page, places.points.x[at], places.points.y[at]), steps=2)
    return page.locator(f"{MAP} .hovertext")


def numbers_on_bases(page):
    return sorted(page.locator(f"{MAP} .cartesianlayer .textpoint").all_text_contents())


def test_switches_choose_the_period_the_tier_and_the_colouring(opened):
    run = shift_run()
    page = opened(run)
    assert numbers_on_bases(page) == ["1", "1", "1", "2", "3"]

    zone_periods = run.outcome.tables["zone_periods"].to_pandas().set_index(["period", "zone"])
    for period, numbers in {"00:00": ["1", "2"], "06:00": ["1", "1", "1", "3"]}.items():
        page.get_by_label("Period").select_option(period)
        assert numbers_on_bases(page) == numbers
        seconds = round(zone_periods.response_s[period, "Z3"])
        expect(hover(page, run.instance.zones, 3)).to_contain_text(f"{seconds % 60} s")
        expect(hover(page, run.instance.sites, 1)).to_contain_text("Base S1")

    page.get_by_label("Tier").select_option("ALS")
    assert numbers_on_bases(page) == ["1"]
    page.get_by_label("Colour").select_option("Calls reached within 8 min")
    expect(page.locator(f"{MAP} .legend")).to_contain_text("90 to 95%")


def test_map_keeps_true_proportions_and_a_true_scale_bar_as_it_zooms_and_pans(opened):
    page = opened(simulated(town(), Plan.of([2, 1, 0, 1, 0])))

    def kilometre_px():
        (west, south), (east, north) = on_screen(page, 4500, 4500), on_screen(page, 5500, 5500)
        assert east - west == pytest.approx(south - north, rel=0.01)
        length, unit = page.locator(f"{MAP} .annotation-text").text_content().split()
        bar = page.locator(f"{MAP} .layer-above .shapelayer path").first.evaluate(
            "bar => bar.getBBox().width"
        )
        assert bar == pytest.approx((east - west) * float(length) / {"km": 1, "m": 1e3}[unit], 0.02)
        return east - west

    whole = kilometre_px()
    for _ in range(2):
        page.locator("[data-title='Zoom in']").click()
    assert kilometre_px() == pytest.approx(4 * whole, rel=0.01)

    x, y = on_screen(page, 5000, 5000)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 60, y, steps=3)
    page.mouse.up()
    page.get_by_label("Colour").select_option("Calls a day")
    assert on_screen(page, 5000, 5000) == pytest.approx((x + 60, y), abs=2)
    assert kilometre_px() == pytest.approx(4 * whole, rel=0.01)


def test_a_name_shows_as_exactly_its_text(opened):
    name = MARKUP + " $a$ &lt; %{x}"  # plotly has its own readings of these
    run = run_named(name)
    page = opened(run)
    assert page.title().startswith(name)
    expect(page.locator("h1")).to_have_text(name)
    expect(page.locator("#plan td").first).to_have_text(name)
    assert name in page.locator("[data-kind=coverage] .ytick").all_text_contents()
    assert name in page.locator("[data-kind=workload] .xtick").all_text_contents()
    expect(hover(page, run.instance.zones, 0)).to_contain_text(f"Zone {name}{name}")
    expect(hover(page, run.instance.sites, 0)).to_contain_text(f"Base {name}")
    expect(hover(page, run.instance.hospitals, 0)).to_have_text(f"Hospital {name}")


def test_page_fits_a_phone_and_a_sheet_of_paper(opened):
    page = opened(shift_run())
    widest = "Math.max(...[...document.querySelectorAll('.main-svg')].map(s => s.clientWidth))"
    assert page.evaluate(widest) > 1000

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate(widest) <= 180 / 25.4 * 96  # A4 within its margins
    page.evaluate("dispatchEvent(new Event('afterprint'))")

    page.set_viewport_size({"width": 360, "height": 700})
    expect(page.locator(f"{MAP} svg").first).to_have_attribute("width", "330")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_comparison_draws_a_map_for_each_run_that_has_coordinates(opened):
    plan = Plan.of([2, 1, 0, 1, 0])
    nowhere = placed(town(), lambda _: None)
    page = opened(simulated(town(), plan), run_of(town(), plan), simulated(nowhere, plan))
    expect(page.locator(f"{MAP} .cartesianlayer")).to_have_count(2)
    expect(page.locator("[data-kind=response] .legendtext")).to_have_text(
        ["1. example", "3. example"]
    )


def drawn(page):
    return page.locator(".map canvas").evaluate("canvas => canvas.toDataURL()")


def test_the_replay_plays_pauses_and_seeks_from_the_keyboard(opened):
    page = opened(run_named(MARKUP))
    clock, slider = page.locator("[name=clock]"), page.get_by_role("slider")
    expect(page.locator(".map canvas")).to_be_hidden()
    page.get_by_label("Speed").select_option("3600")
    page.get_by_role("button", name="Play", exact=True).press("Enter")
    expect(clock).to_have_text(re.compile(r"day 0[1-9]:"))
    page.get_by_role("button", name="Pause").press("Enter")
    paused_at = slider.input_value()
    page.wait_for_timeout(200)
    assert slider.input_value() == paused_at

    slider.press("Home")
    at_midnight = drawn(page)
    for _ in range(3):
        slider.press("ArrowRight")
    expect(clock).to_contain_text("00:15")
    assert sum(map(int, page.locator(".count").all_text_contents()[:-2])) == 4  # the fleet
    slider.press("End")
    assert drawn(page) != at_midnight
    late = page.evaluate("contentOf(document.querySelector('.playback')).calls")[2::5]
    expect(page.locator(".count").last).to_have_text(str(sum(0 <= s <= 86_400 for s in late)))

    page.get_by_role("button", name="Close the replay").click()
    expect(page.locator(".map canvas")).to_be_hidden()


def test_the_replay_draws_an_idle_ambulance_on_its_base_also_after_a_zoom(opened):
    instance = town(calls_per_hour=0.01)
    page = opened(run_of(instance, Plan.of([0, 0, 0, 1, 0])))
    page.get_by_role("slider").press("ArrowRight")
    colour_at = """(canvas, [x, y]) => {
        const box = canvas.getBoundingClientRect();
        return [...canvas.getContext("2d").getImageData(x - box.x, y - box.y, 1, 1).data]; }"""
    for _ in range(2):
        point = on_screen(page, instance.sites.points.x[3], instance.sites.points.y[3])
        assert page.locator(".map canvas").evaluate(colour_at, point) == [0, 158, 115, 255]
        page.locator("[data-title='Zoom out']").click()
        page.wait_for_timeout(200)
