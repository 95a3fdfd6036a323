"""roster.csv and posting.csv, as people write them and as runs and instances keep them."""

import datetime

import openpyxl
import pytest

from ambray.errors import InputError
from ambray.io import instance_folder, run_folder
from ambray.io.plans import plan_from_tables, read_plan
from ambray.model.plan import Plan
from tests.folders import SETTINGS, write_folder

HEAD = "site,day,start,hours,ambulances\n"
CLEAN = HEAD + "S1,mon,07:00,12,2\nS2,sun,19:30,8.5,1\n"
POSTING = "rank,site\n1,S2\n2,S1\n3,S2\n"
SITES = "id,x,y,capacity\nS1,0,0,2\nS2,6000,8000,2\n"
TIERS = '[[priority]]\nname = "A"\nshare = 1\ntiers = ["ALS", "BLS"]\n'


@pytest.fixture
def instance(tmp_path):
    return instance_folder.load(write_folder(tmp_path / "town", sites=SITES))


def read(source, instance, **options):
    return plan_from_tables(read_plan(source, instance, **options), instance)


def written(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def test_a_roster_is_read_as_times_of_the_week(instance, tmp_path):
    roster = read(written(tmp_path, "week.csv", CLEAN), instance).roster
    assert (roster.start_s / 3600).tolist() == [7, 6 * 24 + 19.5]
    assert roster.hours == 2 * 12 + 8.5


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "S1,Monday,7:00,12,2\nS2,SUNDAY,19:30:00,8:30,1\n",
        HEAD + "s1,Mon.,7am,12h,2\nS2,Sun,7:30 PM,8h30,1\n",
        HEAD + "S1,mo,0700,12 hours,2\nS2,su,1930,8.50,1\n",
        HEAD + "S1,mon,7,12,2\nS2,sun,7.30pm,8.5,1\n",
        HEAD + "S1,mon,0.291666667,12,2\nS2,sun,0.8125,8.5,1\n",
        HEAD + "S1,mon,1899-12-30 07:00:00,12:00:00,2\nS2,sun,1/0/1900 7:30:00 PM,8.5,1\n",
        HEAD + "S2,sun,19:30,8.5,1\nS1,mon,07:00,12,1\nS1,mon,07:00,12,1\nS1,tue,07:00,12,0\n",
        "Station;Weekday;Start time;End time;Crews\nS1;mon;07:00;7 p.m.;2\nS2;sun;19:30;04:00;1\n",
        "site;day;start;hours;end;ambulances\nS1;mon;07:00;;19:00;2\nS2;sun;19:30;8,5;4am;1\n",
    ],
)
def test_a_roster_as_people_type_it_reads_as_the_clean_one(instance, tmp_path, text):
    clean = read(written(tmp_path, "clean.csv", CLEAN), instance)
    assert read(written(tmp_path, "typed.csv", text), instance) == clean


def test_a_workbooks_own_times_read_as_the_clean_roster(instance, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(HEAD.strip().split(","))
    book.active.append(["S1", "mon", datetime.time(7), datetime.timedelta(hours=12), 2])
    book.active.append(["S2", "sun", datetime.time(19, 30), 8.5, 1])
    book.save(tmp_path / "roster.xlsx")
    clean = read(written(tmp_path, "clean.csv", CLEAN), instance)
    assert read(tmp_path / "roster.xlsx", instance) == clean


@pytest.mark.parametrize(("days", "numbers"), [("daily", range(7)), ("Fri - Mon", [0, 4, 5, 6])])
def test_a_row_may_name_a_run_of_days(instance, tmp_path, days, numbers):
    roster = read(written(tmp_path, "roster.csv", f"{HEAD}S1,{days},0:00,8,1\n"), instance).roster
    assert (roster.start_s / 86_400).tolist() == list(numbers)


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("S3,mon,07:00,8,1", "no such site"),
        ("S1,funday,07:00,8,1", "mon to sun"),
        ("S1,t,07:00,8,1", "mon to sun"),
        ("S1,1,07:00,8,1", "mon to sun"),
        ("S1,tue,25:00,8,1", "time of day"),
        ("S1,tue,7.5,8,1", "time of day"),
        ("S1,tue,07:00,0,1", "length in hours"),
        ("S1,tue,07:00,200,1", "length in hours"),
        ("S1,tue,07:00,8,1.5", "whole number"),
        ("S1,tue,07:00,8,3", "room for 2"),
    ],
)
def test_a_wrong_shift_is_refused_with_its_row(instance, tmp_path, row, fault):
    with pytest.raises(InputError, match=f"roster.csv, row 3: .*{fault}"):
        read(written(tmp_path, "roster.csv", f"{HEAD}S2,mon,07:00,8,1\n{row}\n"), instance)


def test_a_plan_follows_the_posting_list_beside_it_unless_told_not_to(instance, tmp_path):
    path = written(tmp_path, "mine.csv", "site,ambulances\nS1,2\nS2,1\n")
    alone = read(written(tmp_path, "posting.csv", POSTING), instance)
    assert alone == Plan.of_posting([1, 0, 1], 2)
    assert read(path, instance).posting.tolist() == [[1, 0, 1]]
    assert read(path, instance, posting=False) == Plan.of([2, 1])


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("1,S1\n2,S2\n4,S2", "row 4: .*No row has the rank 3"),
        ("0,S1\n1,S2\n2,S2", "row 2: .*from 1"),
        ("1,S1\n2,S2\n2,S2", "row 4: .*Row 3 has it too"),
        ("1,S1\n2,S9\n3,S2", "row 3: .*no such site"),
        ("3,S2\n1,S2\n2,S2", "row 2: .*room for 2"),
        ("1,S1\n2,S2", "has 2 rows, but the plan has 3 ambulances.*--no-posting"),
    ],
)
def test_a_wrong_posting_list_is_refused_with_its_row(instance, tmp_path, rows, fault):
    written(tmp_path, "posting.csv", f"rank,site\n{rows}\n")
    with pytest.raises(InputError, match=f"posting.csv.*{fault}"):
        read(written(tmp_path, "plan.csv", "site,ambulances\nS1,2\nS2,1\n"), instance)


def test_an_instance_and_a_run_folder_keep_a_tiered_roster_and_posting_list(tmp_path):
    tables = {
        "roster": f"{HEAD.strip()},tier\nS1,sun,23:00,7.25,2,BLS\nS2,wed,5am,8,1,ALS\n",
        "posting": "rank,site,tier\n1,S2,BLS\n2,S1,BLS\n",
    }
    town = instance_folder.load(write_folder(tmp_path / "a", settings=SETTINGS + TIERS, **tables))
    today = read("existing", town)
    assert today.ambulances.tolist() == [[[0, 1], [2, 0]]]
    assert today.posting.tolist() == [[-1, -1], [1, 0]]

    instance_folder.save(town, tmp_path / "b")
    again = instance_folder.load(tmp_path / "b")
    assert read("existing", again) == today
    assert instance_folder.fingerprint(again) == instance_folder.fingerprint(town)

    run_folder.claim(run := tmp_path / "run")
    run_folder.write_plan(run, today, town)
    assert read(run, town) == today
    run_folder.write_plan(run, Plan.of([1, 1]), town)
    assert read(run, town) == Plan.of([1, 1])


def test_a_list_of_staff_named_roster_does_not_stop_an_instance_from_loading(tmp_path, caplog):
    town = instance_folder.load(write_folder(tmp_path, roster="name,grade\nA,1\n"))
    assert town.roster is None
    assert "roster.csv is not read" in caplog.text
