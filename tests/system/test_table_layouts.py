"""Series in time, several tables in a file, money, and what spreadsheets hide."""

import datetime as dt
import json
import unicodedata
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from support.programs import saddlenet, solve, write_json


def read(folder, file, column="kwh", **more):
    """The numbers, or None if they are refused, and what was said."""
    source = {"file": str(file), **({"column": column} if column else {}), **more}
    problem = {"data": {"v": source}, "agents": {"a": {"define": {"found": "v"}}}}
    done = saddlenet("simulate", write_json(folder / "p.json", problem), "-q", "-o", "-")
    assert done.returncode in (0, 2), done.stderr
    result = json.loads(done.stdout) if done.returncode == 0 else None
    return result and result["agents"]["a"]["expressions"]["found"], done.stderr


def check(found, expected, said):
    values, log = found
    assert values == expected and (said in log if said else log == ""), log


@pytest.mark.parametrize(
    ("name", "options", "expected", "said"),
    [
        ("uncalculated.xlsx", {}, None, "never calculated"),
        ("column-b-blank.xlsx", {}, None, "xlsx:3"),
        ("text-thousands.xlsx", {"decimal": ","}, [1250, 2.5, 1.125], ""),
        ("text-thousands.xlsx", {}, None, "ambiguous"),
        ("text-decimal-comma.xlsx", {"decimal": ","}, [1.25, 2.5], ""),
        ("hidden-first-sheet.xlsx", {}, [1, 2], ""),
        ("hidden-first-sheet.xlsx", {"sheet": "Old"}, [8, 9], ""),
        ("series-heading.csv", {"column": None}, [1.5, 2, 3.5], "csv:1"),
        ("hour-missing.csv", {}, [1, 2, 4, 3, 5], "csv:5"),
        ("hour-repeated.csv", {}, [1, 2, 4, 4, 5], "csv:5"),
        ("registers.csv", {"where": {"Register": "Import"}}, [1, 2], ""),
        ("registers.csv", {}, [1, 8, 2, 9], '"where"'),
        ("chart-first.xlsx", {}, [1, 2], ""),
        ("begins-at-b2.xlsx", {"column": None}, [[1, 2], [3, 4]], ""),
        ("backslashes.xlsx", {}, [1, 2], ""),
        ("two-tables.csv", {}, [1, 2], ""),
        ("two-tables.csv", {"column": "price"}, [0.3, 0.4], ""),
        ("two-tables-alike.csv", {}, None, "csv:7: a second table"),
        ("money-dollars.csv", {"column": "price"}, [0.52, 0.48], ""),
        ("money-euros.csv", {"column": "price"}, [0.52, 0.48], ""),
        ("spring-clock-change.csv", {}, [1, 2, 4], "csv:4"),
        ("date-rows.csv", {}, [1, 2, 4, 5], ""),
        ("short-rows.csv", {}, [1, 2, 4], ""),
        ("units-row.csv", {"column": "load"}, [1, 2], ""),
    ],
)
def test_the_reference_tables(shared, tmp_path, name, options, expected, said):
    check(read(tmp_path, shared / "tables" / name, **options), expected, said)


def series(*times):
    return "time,kwh\n" + "".join(f"{time},{place}\n" for place, time in enumerate(times, 1))


def hours(day, *readings, step=60, first=0):
    starts = (divmod(first + step * place, 60) for place in range(len(readings)))
    return "time,kwh\n" + "".join(
        f"{day} {h:02}:{m:02},{r}\n" for (h, m), r in zip(starts, readings, strict=True)
    )


READINGS = series("00:00", "00:30")
LONG = "hour,load\n" + "".join(f"{hour},7\n" for hour in range(300))
REGISTERS = "Zähler;Zeit;kwh\n7;00:00;1,5\n8;00:00;8\n7;00:30;2\n8;00:30;9\n"
CASES = [
    # Steps in time.
    (series("23:00", "23:30", "00:00", "00:30"), {}, [1, 2, 3, 4], ""),
    (series("11:00 PM", "12:00 AM", "1:00 AM", "2:00 AM"), {}, [1, 2, 3, 4], ""),
    (series("23:00-23:30", "23:30-24:00", "00:00-00:30"), {}, [1, 2, 3], ""),
    (series("00:00", "07:00", "16:00", "19:00"), {}, [1, 2, 3, 4], ""),
    (
        series("03/01/2031 12:00", "03/02/2031 00:00", "03/02/2031 12:00", "03/03/2031 00:00"),
        {},
        [1, 2, 3, 4],
        "",
    ),
    (
        series(*(f"2031-10-26T0{t}:00" for t in ("1:00+02", "2:00+02", "2:00+01", "3:00+01"))),
        {},
        [1, 2, 3, 4],
        "",
    ),
    (series(*(f"2031-03-{day:02}" for day in (5, 6, 7, 10, 11))), {}, [1, 2, 3, 4, 5], ""),
    (series(*(f"2031-{month:02}-01" for month in range(1, 6))), {}, [1, 2, 3, 4, 5], ""),
    (series(*(f"{day}.03.2031" for day in (3, 4, 5, 7))), {}, [1, 2, 3, 4], "csv:5"),
    (series("02:00", "01:00", "00:00"), {}, [1, 2, 3], "earlier"),
    ("day,time,kwh\n1/3/31,12:00,1\n2/3/31,12:00,2\n3/3/31,12:00,3\n", {}, [1, 2, 3], ""),
    ("meter,time,kwh\nA,0:00,1\nA,0:15,2\nA,0:30,3\nA,1:00,4\n", {}, [1, 2, 3, 4], "csv:5"),
    ("van,arrives,kwh\nA,18:00,1\nB,18:00,2\n", {}, [1, 2], ""),
    (hours("03/09/2031", 1, 2, "", "", 3, step=30, first=60), {}, [1, 2, 3], "csv:4: the clocks"),
    (hours("30.03.2031", 1, "-", 2, 3), {}, [1, 2, 3], "csv:3: the clocks"),
    (hours("2031-03-29", 1, 2, "", 4), {}, None, "csv:4"),
    (hours("2031-03-30", 1, 2, "", 4, first=600), {}, None, "csv:4"),
    (hours("2031-03-30", 1, "", "", 4), {}, None, "csv:3"),
    ("time,kwh\nSa. 1. März 2031\n0:00,1\n12:00,2\n\nSo. 2. März 2031\n0:00,3\n", {}, [1, 2, 3], ""),
    ("time,kwh\n00:00,1\nMeter B,\n00:00,2\n", {}, None, "csv:3"),
    # Units, and rows that are cut short.
    ("time;kwh;price\n;[kWh];EUR/MWh\n00:00;1;5\n00:30;2;6\n", {}, [1, 2], ""),
    ("time,kwh,note\nhh:mm,kWh,\n00:00,1,a\n00:30,2,b\n", {}, [1, 2], ""),
    ("time,kind,kwh\nhh:mm,,kWh\n00:00,in,1\n00:00,out,2\n", {"where": {"kind": "in"}}, [1], ""),
    ("kwh\nkW h\n1\n2\n", {}, [1, 2], ""),
    ("kwh\nn/a\n1\n2\n", {}, None, "csv:2"),
    ("kwh\nestimated\n1\n2\n", {}, None, "csv:2"),
    ("time,kwh\n00:00,kW\n00:30,2\n", {}, None, "csv:2"),
    ("time;kwh;price\n00:00;1;5\n00:30;2\n", {}, [1, 2], "csv:3"),
    ("time,kwh,note\n00:00,1,5\n00:30,2\n", {}, None, "csv:3"),
    ("time,note,kwh\n00:00,a,1\n00:30,2\n", {}, None, "csv:3"),
    # Several tables.
    (READINGS + "\nPrices\ntime,price\n00:00,3\n", {}, [1, 2], ""),
    (LONG + "\n" + READINGS, {}, [1, 2], ""),
    (READINGS + "\n" + LONG, {}, [1, 2], ""),
    (READINGS + "\ntime,kwh,note\n00:00,7,a\n00:30,8,b\n01:00,9,c\n", {}, None, "csv:5: a second table"),
    ("a,b\n1,2\n\nc,d\n3,4\n", {"column": None}, None, "csv:4: a second table"),
    # Money.
    ('kwh\n£1.50\n-£2\n£-3\n(£4.25)\n"£1,200.50"\n', {}, [1.5, -2, -3, -4.25, 1200.5], ""),
    ("time;kwh\n00:00;1 200,50 zł\n00:30;2 zł\n", {}, [1200.5, 2], ""),
    ("kwh\nCHF 1'200.50\nCHF 2\n", {}, [1200.5, 2], ""),
    ("kwh\n₹5\n₹6\n", {}, [5, 6], ""),
    ("kwh\n$5\n€6\n", {}, None, "another currency"),
    ("kwh\n5 KWH\n", {}, None, "not a finite number"),
    # Headings that are numbers.
    ("0\n0\n1.5\n2.0\n", {"column": None}, [0, 0, 1.5, 2], ""),
    ("0\n1.5\n2\n", {"column": None}, [0, 1.5, 2], ""),
    ("0\n1.5\n2.5\n", {"column": None}, [0, 1.5, 2.5], "csv:1"),
    ("0,1\n1.5,2.0\n3.5,4.0\n", {"column": None}, [[1.5, 2], [3.5, 4]], "csv:1"),
    # Picking rows.
    (REGISTERS, {"where": {"zähler": 7}}, [1.5, 2], ""),
    (REGISTERS + "8;Summe;17\n", {"where": {"Zähler": "8"}}, [8, 9], "csv:6"),
    (REGISTERS, {"where": {"Zähler": [7, 8], "Zeit": "00:30"}}, [2, 9], ""),
    (REGISTERS, {"where": {"Zähler": 9}}, None, 'no row has "9"'),
    (REGISTERS, {"where": {"Meter": 7}}, None, "no column is headed"),
    (REGISTERS + "8;01:00;3;4\n", {"where": {"Zähler": 7}}, None, "csv:6"),
]


@pytest.mark.parametrize(("text", "options", "expected", "said"), CASES, ids=range(len(CASES)))
def test_a_table(tmp_path, text, options, expected, said):
    (tmp_path / "t.csv").write_text(text)
    check(read(tmp_path, "t.csv", **options), expected, said)


def test_each_agent_picks_its_own_rows(tmp_path):
    (tmp_path / "t.csv").write_text("home,kwh\nnorth,1\nsouth,8\nnorth,2\nsouth,9\n")
    source = {"file": "t.csv", "column": "kwh", "where": {"home": "{agent}"}}
    body = {"data": {"v": source}, "define": {"found": "v"}}
    agents = solve(write_json(tmp_path / "p.json", {"agents": {"north": body, "south": body}}))["agents"]
    assert [agent["expressions"]["found"] for agent in agents.values()] == [[1, 2], [8, 9]]


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_what_pandas_writes(tmp_path, engine):
    frame = pd.DataFrame(
        {"kwh": [1.125, 2, 4]}, pd.date_range(dt.datetime(2031, 3, 1, 23), periods=3, freq="h")
    )
    frame.to_excel(tmp_path / "t.xlsx", engine=engine, startrow=2, startcol=1)
    check(read(tmp_path, "t.xlsx", decimal=","), [1.125, 2, 4], "")
    frame.to_csv(tmp_path / "t.csv", sep=";", decimal=",")
    check(read(tmp_path, "t.csv"), [1.125, 2, 4], "")


@pytest.mark.parametrize(
    ("stored", "other", "expected", "said"),
    [((0, 0), 0, None, "never calculated"), ((0, 2), 0, [0, 2], ""), ((0, 0), 5, [0, 0], "never have been")],
)
def test_formulas_that_were_saved_as_0(tmp_path, stored, other, expected, said):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["kwh", "other"])
        sheet.write_formula("B2", "=1", None, other)
        for row, value in enumerate(stored, 1):
            sheet.write_formula(row, 0, "=1", None, value)
    check(read(tmp_path, "t.xlsx"), expected, said)


def test_the_first_sheet_is_the_first_that_shows_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["kwh"])
    book.active.append([8])
    book.active.sheet_state = "veryHidden"
    book.create_chartsheet("Chart").add_chart(openpyxl.chart.BarChart())
    book.create_sheet("Empty")
    sheet = book.create_sheet("Readings")
    for place, value in {"A1": "Depot north", "C3": "kwh", "C4": 1, "C5": "2,5"}.items():
        sheet[place] = value
    book.save(tmp_path / "t.xlsx")
    with zipfile.ZipFile(tmp_path / "t.xlsx") as old, zipfile.ZipFile(tmp_path / "u.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name.replace("/", "\\"), old.read(name))
    check(read(tmp_path, "u.xlsx"), [1, 2.5], "")
    check(read(tmp_path, "t.xlsx", sheet="Sheet"), [8], "")
    check(read(tmp_path, "t.xlsx", sheet="Chart"), None, "no sheet of cells")
    sheet["C7"] = 3
    book.save(tmp_path / "t.xlsx")
    check(read(tmp_path, "t.xlsx"), None, "xlsx:6")


@pytest.mark.parametrize(("here", "there"), [("NFC", "NFD"), ("NFD", "NFC")])
def test_an_accent_may_be_composed_or_not(tmp_path, here, there):
    name, other = (unicodedata.normalize(form, "Zoé") for form in (here, there))
    (tmp_path / f"{other}.csv").write_text(f"name,{other}\n{other},3\n")
    table = {"table": f"{name}.csv", "variables": {"x": {"lower": name, "upper": name}}}
    problem = {"agents_from": table, "agents": {"b": {}}, "network": {"edges": [[name, "b"]]}}
    assert solve(write_json(tmp_path / "p.json", problem))["agents"]["Zoé"]["variables"] == {"x": 3}


def test_json_in_a_code_page_gets_a_warning(tmp_path):
    (tmp_path / "p.json").write_bytes('{"agents":\n{"Zoé": {}}}'.encode("cp1252"))
    (tmp_path / "m.json").write_bytes('{"variables":\n{"é": {}}}'.encode("cp1252"))
    for name in ("p.json", "m.json"):
        done = saddlenet("check", tmp_path / name)
        assert done.returncode == 0 and f"{name}:2: this is not UTF-8" in done.stdout + done.stderr


@pytest.mark.parametrize(("sense", "limit"), [("<=", 1e30), (">=", -1e30)])
def test_a_limit_that_means_none_leaves_the_total_its_digits(sense, limit):
    agents = {
        name: {"variables": {"x": {}}, "objective": f"square(x - {wish})", "contributes": {"c": "x"}}
        for name, wish in {"a": 1.25, "b": 2.5}.items()
    }
    result = solve({"coupling": {"c": {"sense": sense, "rhs": limit}}, "agents": agents})
    assert result["status"] == "optimal" and result["totals"]["c"] == pytest.approx(3.75, abs=1e-5)
