"""A log in any usual form gives the clean log's calls, or stops with advice that does."""

import gzip
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ambray.errors import InputError
from ambray.model.places import Places
from tests.io.calls import forms
from tests.io.calls.forms import expected, found, read

CLEAN = forms.clean_log()
RIGHT = expected(CLEAN)
LATE_ARRIVAL = CLEAN.drop(columns=["On Scene", "Available"]).assign(
    Arrival=CLEAN.Available + pd.Timedelta("30min")
)
OPTION = r"""--(?:column|where) (?:"[^"]*"|'[^']*'|\S*[^\s.,])"""


def refusal(source, options="", zones=None):
    with pytest.raises(InputError) as caught:
        read(source, options, zones)
    return str(caught.value)


def remarks(log):
    return " ".join(log.report.remarks)


def write(frame, folder, packing, separator):
    """As one file, or as two that overlap and whose columns differ in order and letter case."""
    texts = [frame.to_csv(index=False, sep=separator)]
    if packing.startswith("two"):
        second = frame[28:].rename(columns=str.upper).iloc[:, ::-1]
        texts = [each.to_csv(index=False, sep=separator) for each in (frame[:35], second)]
    paths = [folder / f"part{at}.csv" for at in range(len(texts))]
    if packing.endswith("zip") and "gzip" not in packing:
        with zipfile.ZipFile(folder / "log.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for path, text in zip(paths, texts, strict=True):
                archive.writestr(path.name, text)
        return folder / "log.zip"
    for path, text in zip(paths, texts, strict=True):
        path.write_bytes(gzip.compress(text.encode()) if "gzip" in packing else text.encode())
    return paths


@pytest.mark.parametrize(
    "form",
    [
        pytest.param(form, id=name)
        for kind in (forms.CLOCKS, forms.DURATIONS, forms.IDS, forms.PLACES, forms.PRIORITIES)
        for name, form in kind.items()
    ],
)
def test_each_form_gives_the_clean_calls(form):
    assert found(read(form(CLEAN))) == RIGHT


@settings(max_examples=30)
@given(st.integers(0, 2**32))
def test_any_combination_of_forms_gives_the_clean_calls(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    frame = clean = forms.clean_log(seed=seed)
    for kind in (forms.DURATIONS, forms.CLOCKS, forms.IDS, forms.PLACES, forms.PRIORITIES):
        frame = kind[rng.choice(list(kind))](frame)
    if "On Scene" in frame:
        frame["On Scene"] = frame["On Scene"].astype(object).fillna(rng.choice(forms.NO_TIME))
    packing = rng.choice(["plain", "gzip", "zip", "two files", "two in a zip"])
    source = write(frame, tmp_path_factory.mktemp("log"), packing, rng.choice(list(",;\t")))
    assert found(read(source)) == expected(clean)


@pytest.mark.parametrize("no_time", ["", "00:00:00"])
def test_an_empty_time_of_day_is_not_midnight_and_the_earliest_column_is_the_call(no_time):
    frame = CLEAN.assign(CD=CLEAN.Available + pd.Timedelta("10min"))
    frame = forms.spelt(forms.with_date_column(frame, "%d/%m/%Y", "%T"), "%T", ["CD"])
    frame = frame.rename(columns=dict(zip(forms.TIMES, ["TOC", "ORD", "IA", "MAV"], strict=True)))
    options = "--column dispatched=ORD --column on_scene=IA --column available=MAV"
    assert found(read(frame.fillna(no_time).iloc[:, ::-1], options)) == RIGHT
    assert "times out of order" in refusal(frame, f"{options} --column received=CD")


@pytest.mark.parametrize("name", ["rounded", "a type", "a code", "a row's number"])
def test_ids_that_are_not_the_calls_get_a_note(name):
    assert '"Incident No"' in remarks(read(forms.IDS[name](CLEAN)))


def test_twelve_hours_without_am_and_pm_stop_unless_all_calls_were_in_the_morning():
    assert "later than 12:59" in refusal(forms.spelt(CLEAN, "%Y-%m-%d %I:%M:%S"))
    mornings = CLEAN[CLEAN.Received.dt.hour < 11]
    advice = re.findall(OPTION, refusal(mornings))[-1]
    assert found(read(mornings, advice)) == expected(mornings)


def test_dates_that_a_spreadsheet_turned_round_in_part_stop():
    frame = pd.concat(
        [forms.spelt(CLEAN, spelling) for spelling in ("%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M")]
    )
    assert "the other way round" in refusal(frame)


def test_a_rival_column_is_named_with_the_option_that_picks_it():
    frame = forms.with_stations_first(CLEAN)
    advice = " ".join(re.findall(OPTION, remarks(read(frame))))
    assert set(read(frame, advice).points.x.round(2)) == {5.1, 5.14}
    frame = CLEAN.assign(Closed=CLEAN.Available + pd.Timedelta("5min"))
    assert re.findall(OPTION, remarks(read(frame))) == ["--column available=Closed"]


def test_a_log_with_only_its_stations_positions_stops():
    frame = forms.with_stations_first(CLEAN).drop(columns=["Map Longitude", "Map Latitude"])
    assert "2 different values" in (message := refusal(frame))
    assert len(read(frame, " ".join(re.findall(OPTION, message)[-2:])).responses) == len(CLEAN)


@pytest.mark.parametrize(
    ("leaving", "arriving"),
    [
        ("FIRST_TO_HOSP_DATETIME", "FIRST_HOSP_ARRIVAL_DATETIME"),
        ("En Route Hospital", "At Hospital"),
        ("Transport Start", "Transport Arrival"),
        ("Left Scene", "Arrived at Destination"),
    ],
)
def test_leaving_for_the_hospital_is_not_reaching_it(leaving, arriving):
    later = {leaving: "5min", arriving: "12min"}
    frame = CLEAN.assign(**{key: CLEAN["On Scene"] + pd.Timedelta(by) for key, by in later.items()})
    columns = read(frame).columns
    assert (columns["transport"], columns["at_hospital"]) == (leaving, arriving)


def test_a_step_that_is_out_of_order_gives_way_to_one_that_is_not():
    frame = CLEAN.rename(columns={"On Scene": "Attended"})
    frame.insert(0, "Call Arrival", CLEAN.Received - pd.Timedelta("1min"))
    assert found(read(frame)) == RIGHT


@pytest.mark.parametrize(
    ("frame", "evidence", "option"),
    [
        (CLEAN.rename(columns={"On Scene": "Response Time"}), "may be on_scene", "en_route"),
        (LATE_ARRIVAL, "minutes from", "on_scene"),
        (
            CLEAN.rename(columns={"Received": "T0", "Available": "Incident Over"}),
            "earlier",
            "received",
        ),
        (
            CLEAN.assign(Dispatched=CLEAN.Received - pd.Timedelta("2h")),
            "earlier than",
            "dispatched",
        ),
    ],
)
def test_a_guess_that_the_times_contradict_stops_with_its_option(frame, evidence, option):
    assert re.search(f"{evidence}.*--column {option}=HEADER", refusal(frame))


def test_durations_that_fit_no_unit_stop_and_the_named_unit_is_then_believed():
    frame = forms.with_durations(CLEAN, "Response Time", "busy_s", forms.seconds)
    frame["Response Time"] /= 3600
    advice = re.findall(OPTION, refusal(frame))[0].replace("minutes", "hours")
    assert found(read(frame, advice)) == RIGHT


def test_a_column_of_durations_may_be_named_as_its_step():
    frame = forms.with_durations(CLEAN, "T3", "busy_s", forms.seconds)
    assert found(read(frame, "--column on_scene=T3")) == RIGHT


def test_the_durations_of_single_steps_add_up():
    parts = {"Handling": [1, 2], "Turnout": [1, 2], "Travel": [6, 8], "Scene": [15, 20]}
    parts |= {"Transport": [10, 0], "Handover": [20, 0]}
    frame = CLEAN[["Received", "Lon", "Lat"]][1:3]
    log = read(frame.assign(**{f"{name} (min)": each for name, each in parts.items()}))
    assert (log.response_s / 60).tolist() == [8, 12]
    assert ((log.busy_s / 60).tolist(), log.transported.tolist()) == ([52, 30], [True, False])


@pytest.mark.parametrize("types", [{"Unit Type": "ENGINE"}, {}])
def test_units_that_never_transport_get_a_warning_with_the_filter_to_use(types):
    ambulances = CLEAN.assign(Transport=CLEAN["On Scene"] + pd.Timedelta("9min"))
    engines = CLEAN.assign(Unit="E1", **{"On Scene": CLEAN.Dispatched}, **types)
    frame = pd.concat([ambulances.assign(**dict.fromkeys(types, "MEDIC")), engines])
    assert "never transports" in (warning := remarks(read(frame)))
    assert found(read(frame, re.findall(OPTION, warning)[0])) == RIGHT


@pytest.mark.parametrize(
    ("condition", "kept"),
    [
        ("title=EMS*", 2),
        ("title!=ems*", 3),
        ("title=*fall*,Fire: ALARM", 2),
        ("title=Crash, major", 1),
        ("title!=", 4),
        ("title=EMS: F?LL", 1),
        ("code=7", 3),
    ],
)
def test_a_filter_takes_patterns_negation_and_any_spelling(condition, kept):
    titles = ["EMS: FALL", "EMS: CHOKING", "Fire: ALARM", "Crash, major", None]
    frame = CLEAN[1:6].assign(title=titles, code=["7", "07", "7.0", "70", "8"])
    assert read(frame, f'--where "{condition}"').report.used == kept


def test_a_filter_that_matches_only_a_prefix_is_offered_its_pattern():
    assert 'Did you mean "EMS*"' in refusal(CLEAN.assign(title="EMS: FALL"), "--where title=EMS")


@pytest.mark.parametrize("options", ["", "--crs EPSG:31370"])
@pytest.mark.parametrize("lose", [lambda x: x * 1e9, lambda x: x.where(x.index % 2 > 0, x * 1e5)])
def test_degrees_without_their_decimal_point_stop(lose, options):
    frame = CLEAN.assign(Lon=lose(CLEAN.Lon), Lat=lose(CLEAN.Lat))
    assert "decimal point is missing" in refusal(frame, options)


@pytest.mark.parametrize("cells", [["0901.0", "1002.0"], ["901", " 1002 "], [901.0, 1002.0]])
def test_a_zone_is_matched_in_any_spelling_with_a_note(cells):
    frame = pd.DataFrame({"Received": CLEAN.Received[1:4], "Zone": [*cells, "NULL"]})
    log = read(frame, zones=Places(("0901", "1002"), None))
    assert [log.zone[0][at] for at in log.zone[1]] == ["0901", "1002"]
    assert log.report.dropped == {"no location": 1}
    assert 'is taken to be the zone "0901"' in remarks(log)


def test_a_zone_that_could_be_either_of_two_stops():
    frame = pd.DataFrame({"Received": CLEAN.Received[1:2], "Zone": "1"})
    assert '"01" or "001"' in refusal(frame, zones=Places(("01", "001"), None))


def test_a_fault_in_a_later_file_names_that_file_and_its_own_row(tmp_path):
    frame = CLEAN.assign(Lat=CLEAN.Lat.where(CLEAN.index != 40))
    paths = write(frame, tmp_path, "two files", ",")
    assert read(paths).report.first_dropped["no location"] == f"14 of {paths[1]}"
    CLEAN.drop(columns="Available").to_csv(paths[1])
    assert f'{paths[1]} has no column "Available"' in refusal(paths)
