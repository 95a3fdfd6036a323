from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ambray.errors import InputError
from ambray.io.dialect import Dialect
from ambray.io.frames import from_frame
from ambray.io.timestamps import read_timestamps

SPELLINGS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.%f",
    "%Y/%m/%d %H:%M",
    "%m/%d/%Y %I:%M:%S %p",
    "%d/%m/%Y %H:%M:%S",
    "%d-%m-%y %H:%M",
    "%d.%m.%Y, %H:%M:%S",
    "%d.%m.%Y %H.%M.%S",
    "%d/%m/%Y %Hh%M",
    "%d-%b-%y %H:%M:%S",
    "%d %B %Y %H:%M",
    "%B %d, %Y at %I:%M%p",
    "%a, %d %b %Y %H:%M:%S GMT",
    "%a %b %d %H:%M:%S %Y",
    "%H:%M:%S %d/%m/%Y",
    "%d%b%Y:%H:%M:%S",
    "%Y%m%dT%H%M%S",
    "%Y%m%d%H%M%S",
]


def stamps_of(cells, order=None):
    table = from_frame("log", {"t": cells}, Dialect(setting="--{flag} {value}"))
    return read_timestamps(table, "t", order)


def seconds_of(*moments):
    return [moment.replace(tzinfo=UTC).timestamp() for moment in moments]


@pytest.mark.parametrize("spelling", SPELLINGS)
@given(st.datetimes(datetime(1995, 1, 1), datetime(2040, 1, 1)))
def test_a_month_of_stamps_reads_right_in_every_usual_spelling(spelling, start):
    start = start.replace(microsecond=0, second=start.second * ("%S" in spelling))
    moments = [start + timedelta(hours=37 * at) for at in range(24)]
    assert stamps_of([f"{each:{spelling}}" for each in moments]).wall_s.tolist() == seconds_of(
        *moments
    )


def test_day_and_month_that_no_date_tells_apart_need_the_flag():
    cells = ["03/04/2024 10:00", "04/04/2024 11:00"]
    with pytest.raises(InputError, match=r"row 1.*--date-order dmy or --date-order mdy"):
        stamps_of(cells)
    assert [stamps_of(cells, "dmy").wall_s[0]] == seconds_of(datetime(2024, 4, 3, 10))
    assert [stamps_of(cells, "mdy").wall_s[0]] == seconds_of(datetime(2024, 3, 4, 10))


def test_a_short_year_in_front_is_not_taken_for_the_day():
    wall_s = stamps_of([f"24-03-{day:02} 00:00" for day in range(1, 20)]).wall_s
    assert [wall_s[0]] == seconds_of(datetime(2024, 3, 1))


def test_offsets_from_utc_are_kept_beside_the_clock_time():
    moment = pd.Timestamp("2024-07-01 12:00", tz="Asia/Kolkata")
    for cells in (["2024-07-01T12:00:00+05:30"], ["2024-07-01 12:00 +0530"], pd.Series([moment])):
        stamps = stamps_of(cells)
        assert [*stamps.wall_s, *stamps.offset_s] == [*seconds_of(datetime(2024, 7, 1, 12)), 19_800]


@pytest.mark.parametrize("cell", [45474.5, "45474,5", 1719835200, 1719835200000])
def test_excel_days_and_unix_time_are_read(cell):
    assert stamps_of([cell]).wall_s.tolist() == seconds_of(datetime(2024, 7, 1, 12))


def test_what_is_no_time_is_unknown():
    cells = ["2024-01-01 10:00", "NULL", "2024-02-30 10:00", "2024-01-01 25:00", "10:00"]
    assert np.isnan(stamps_of(cells).wall_s).tolist() == [False, *[True] * 4]
