import csv
import io
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ambray.errors import InputError
from ambray.io import delimited, tables
from ambray.io.assembly import sites_in, zones_in
from ambray.io.dialect import Dialect
from ambray.io.export import write_csv
from ambray.io.tables import read_table

CLEAN = "id,lon,lat,calls_per_hour\n007,5.12,52.09,1.5\nZürich Süd,5.2,52.125,1250.25\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SPELLINGS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "separate accents": CLEAN.replace("ü", "u\u0308"),
    "semicolons and decimal commas": EUROPEAN,
    "points between thousands": EUROPEAN.replace("1250", "1.250"),
    "commas between thousands": CLEAN.replace("1250.25", '"1,250.25"'),
    "tabs": CLEAN.replace(",", "\t"),
    "Excel's hint": "sep=;\n" + EUROPEAN,
    "padding": CLEAN.replace(",", " , "),
    "space before a quote": CLEAN.replace(",5.2,", ', "5.2",'),
    "synonyms": CLEAN.replace("id,lon,lat,calls_per_hour", "Zone ID,LNG,Latitude,Calls per hour"),
    "title": "Zones, by postcode\nExported:,1 May\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "zeros kept for Excel": CLEAN.replace("007", '"=""007"""'),
}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "zones.csv"

    def holding(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return holding


def assert_is_clean(path):
    zones = zones_in(read_table(path))
    assert zones.ids == ("007", "Zürich Süd")
    assert zones.calls_per_hour.tolist() == [1.5, 1250.25]
    assert (zones.points.x.tolist(), zones.points.y.tolist()) == ([5.12, 5.2], [52.09, 52.125])


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_usual_spelling_reads_as_the_clean_file(file, spelling):
    assert_is_clean(file(SPELLINGS[spelling]))


def test_parquet_and_a_workbook_with_a_title_read_as_the_clean_file(tmp_path):
    frame = pd.read_csv(io.StringIO(CLEAN), dtype={"id": str})
    frame.to_parquet(tmp_path / "zones.parquet")
    with pd.ExcelWriter(tmp_path / "zones.xlsx") as book:
        pd.DataFrame({"note": ["see the next sheet"] * 40}).to_excel(book, sheet_name="About")
        frame.to_excel(book, sheet_name="Zones", index=False, startrow=2, startcol=1)
        book.sheets["Zones"]["A1"] = "Zones by postcode"
    assert_is_clean(tmp_path / "zones.parquet")
    assert_is_clean(tmp_path / "zones.xlsx")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["São João", "Måløy", "l’Haÿ"]),
        ("cp1250", ["Łódź", "Wrocław"]),
        ("cp1251", ["Москва", "Нижний Новгород"]),
        ("cp1253", ["Αθήνα", "Θεσσαλονίκη"]),
        ("cp932", ["東京", "さいたま"]),
        ("cp949", ["서울", "부산광역시"]),
        ("gbk", ["北京市", "朝阳区"]),
    ],
)
def test_a_code_page_is_found_and_the_guess_is_announced(file, caplog, encoding, names):
    text = "id,calls_per_hour\n" + "".join(f"{name},1\n" for name in names)
    assert list(read_table(file(text.encode(encoding))).ids("id")) == names
    assert "If that is wrong" in caplog.text


def test_a_stated_code_page_settles_what_no_guess_can(file, caplog):
    table = read_table(file("id,n\nPlzeň,1\n".encode("cp1250")), Dialect(encoding="cp1250"))
    assert table.ids("id") == ("Plzeň",)
    assert not caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (bytes(range(256)) * 4, "not a text file"),
        (b"PK\x03\x04 torn", "not a workbook"),
        (b"PAR1 torn", "damaged Parquet"),
        ('{"type": "Feature"}', "not a GeoJSON FeatureCollection"),
        ("id,n\nZürich Süd,1\nGenève,1\n".encode() + b"Caf\xe9,2\n", "not all UTF-8"),
        ("id,calls_per_hour\nA,1\nB,1,5\nC,2\n", "row 3: it has 3 cells"),
        ('id,calls_per_hour,note\nA,1,"open\nB,2,\n', "row 2: its quotes do not pair"),
        ("id,calls_per_hour,ID\nA,1,B\n", '2 columns named "id"'),
        ("id,calls_per_hour\nA,1\nB,2\nTotal,3\n", "row 4.*row of totals"),
        ('id,calls_per_hour\nA,"1,500"\n', r'row 2.*decimal = "," under \[files\]'),
        ("id;calls_per_hour\nA;1.500\n", "may group thousands or start decimals"),
        ("Title\n\nid,calls_per_hour\nA,1\n\nB,n/a\n", 'row 6: calls_per_hour is "n/a"'),
    ],
)
def test_a_faulty_or_ambiguous_file_is_refused_with_the_cause(file, content, message):
    with pytest.raises(InputError, match=message):
        zones_in(read_table(file(content)))


def test_the_decimal_mark_is_settled_by_another_column_or_by_the_user(file):
    proved = read_table(file("id;x;calls_per_hour\nA;0,5;1.500\n"))
    stated = read_table(file("id;calls_per_hour\nA;1.500\n"), Dialect(decimal="."))
    assert proved.values("calls_per_hour") == 1500
    assert stated.values("calls_per_hour") == 1.5


def test_rows_keep_their_numbers_across_blocks_and_quoted_line_breaks(file, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARS", 400)
    rows = "".join(f'Z{at},1,"two\nlines"\n' if at % 7 else f"Z{at},1\n" for at in range(2, 200))
    table = read_table(file("id,calls_per_hour,note\n" + rows))
    assert table.ids("id") == tuple(f"Z{row}" for row in table.rows)
    assert len(table) == 198


def test_a_file_past_the_limit_is_refused_unread(file, monkeypatch):
    monkeypatch.setattr(tables, "MOST_FILE_BYTES", 10)
    with pytest.raises(InputError, match="the limit is"):
        read_table(file(CLEAN))


def test_a_polygon_stands_at_its_centroid_and_its_hole_takes_weight_away(file):
    square = [[0, 0], [4, 0], [4, 4], [0, 4], [0, 0]]
    hole = [[0, 0], [2, 0], [2, 2], [0, 2], [0, 0]]
    shapes = {"L": ("Polygon", [square, hole]), "P": ("Point", [5.1, 52.0, 3.0])}
    features = [
        {"id": name, "properties": {"calls_per_hour": 1}, "geometry": {"type": t, "coordinates": c}}
        for name, (t, c) in shapes.items()
    ]
    zones = zones_in(read_table(file(json.dumps({"features": features}))))
    assert zones.ids == ("L", "P")
    assert zones.points.x == pytest.approx([(16 * 2 - 4 * 1) / 12, 5.1])
    assert zones.points.geographic


IDS = st.lists(
    st.text("ab0'=+-@,;\" é東", min_size=1, max_size=6).map(str.strip).filter(bool),
    min_size=1,
    max_size=6,
    unique=True,
)


@given(IDS)
def test_exported_ids_never_start_a_formula_and_come_back_unchanged(file, ids):
    write_csv(pa.table({"site": ids, "ambulances": [-1] * len(ids)}), path := file(""))
    with path.open(encoding="utf-8-sig") as text:
        cells = list(csv.reader(text))[1:]
    assert not any(site[0] in "=+-@" for site, _ in cells)
    assert {count for _, count in cells} == {"-1"}
    assert list(read_table(path).ids("site")) == ids


@settings(max_examples=150)
@given(
    ids=IDS.filter(lambda ids: not any(each[0] in "'=" for each in ids)),
    thousandths=st.lists(st.integers(1, 10**7), min_size=6, max_size=6),
    marks=st.sampled_from([".", ",", ".,", ",.", ", "]),
    separator=st.sampled_from(",;\t"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    title=st.booleans(),
)
def test_any_table_has_the_right_values_or_is_refused_as_ambiguous(
    file, ids, thousandths, marks, separator, ending, encoding, title
):
    rates = [each / 1000 for each in thousandths[: len(ids)]]
    spelling = str.maketrans({".": marks[0], ",": marks[1:]})
    cells = [f"{rate:,.3f}".translate(spelling) for rate in rates]
    text = io.StringIO()
    rows = [["Zones"], []] * title + [["id", "calls_per_hour"], *zip(ids, cells, strict=True)]
    csv.writer(text, delimiter=separator, lineterminator=ending).writerows(rows)
    try:
        zones = zones_in(read_table(file(text.getvalue().encode(encoding))))
    except InputError as error:
        assert "may group thousands" in str(error)
    else:
        assert (list(zones.ids), zones.calls_per_hour.tolist()) == (ids, rates)


@settings(max_examples=200)
@given(st.data(), st.sampled_from([CLEAN, EUROPEAN]))
def test_a_damaged_table_loads_or_raises_an_input_error(file, data, text):
    content = bytearray(text.encode())
    for _ in range(data.draw(st.integers(1, 4))):
        at, cut = data.draw(st.integers(0, len(content))), data.draw(st.integers(0, 30))
        noise = st.binary(max_size=3) | st.text('",;\n\r-e9{', max_size=4).map(str.encode)
        content[at : at + cut] = data.draw(noise)
    try:
        zones = zones_in(read_table(file(bytes(content))))
    except InputError as error:
        assert "zones.csv" in str(error)
    else:
        assert (np.isfinite(zones.calls_per_hour) & (zones.calls_per_hour >= 0)).all()


@pytest.mark.parametrize(
    ("text", "stated"),
    [
        ("CASERNE,LATITUDE,LONGITUDE\nA,45.01,4.98\nB,44.99,5.01\n", {}),
        ('Name,latlong\nA,"45.01,4.98"\nB,"44.99,5.01"\n', {}),
        ("hospital_names,latitude,longitude\nA,45.01,4.98\nB,44.99,5.01\n", {}),
        ("id,Post,N,E\n7,A,45.01,4.98\n8,B,44.99,5.01\n", {"id": "Post", "lat": "N", "lon": "E"}),
    ],
)
def test_a_list_of_stations_is_read_under_its_own_headers_or_those_stated(file, text, stated):
    dialect = Dialect(columns={f"sites.{role}": header for role, header in stated.items()})
    sites = sites_in(read_table(file(text), dialect, "sites"))
    assert (sites.ids, sites.points.y.tolist()) == (("A", "B"), [45.01, 44.99])
