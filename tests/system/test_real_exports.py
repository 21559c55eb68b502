"""Tables as meters and spreadsheets export them."""

import datetime as dt
import json
import zipfile

import pytest
import xlsxwriter

from support.programs import read_json, saddlenet, write_json


def read(folder, source):
    """The numbers, or None if they are refused, and what was said."""
    pinned = {"size": "len(v)", "lower": "v", "upper": "v"}
    return solved(folder, {"data": {"v": source}, "agents": {"a": {"variables": {"x": pinned}}}})


def solved(folder, problem):
    flags = ("-q", "-o", "-", "--method", "subgradient", "--tolerance", 0, "--max-rounds", 1)
    done = saddlenet("simulate", write_json(folder / "p.json", problem), *flags)
    assert done.returncode in (0, 2), done.stderr
    agents = json.loads(done.stdout)["agents"] if done.returncode == 0 else {}
    values = {name: agent["variables"]["x"] for name, agent in agents.items()}
    return values.get("a", values or None), done.stderr


def read_column(folder, text, column="kwh", **more):
    (folder / "t.csv").write_text(text)
    return read(folder, {"file": "t.csv", **({"column": column} if column else {}), **more})


def read_fleet(folder, content, name="t.csv", **more):
    if content is not None:
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    pinned = {"size": 2, "lower": "hstack([max_kw, need])", "upper": "hstack([max_kw, need])"}
    table = {"table": name, "name": "vehicle", "variables": {"x": pinned}, **more}
    return solved(folder, {"agents_from": table})


@pytest.mark.parametrize(
    ("name", "column", "expected", "said"),
    [
        ("unlabelled-total", "kwh", [1, 2], "t.csv:4"),
        ("blank-reading", "kwh", None, "t.csv:3"),
        ("meter-preamble", "kwh", [1, 2], ""),
        ("meter-footer", "kwh", [1, 2], "footer"),
        ("unit-in-heading", "load_kwh", [1, 2], ""),
    ],
)
def test_the_reference_columns(shared, tmp_path, name, column, expected, said):
    values, log = read_column(tmp_path, (shared / "tables" / f"{name}.csv").read_text(), column)
    assert values == expected and said in log


@pytest.mark.parametrize("name", ["fleet-total", "fleet-total-count"])
def test_the_reference_fleets(shared, tmp_path, name):
    fleet, log = read_fleet(tmp_path, (shared / "tables" / f"{name}.csv").read_bytes())
    assert fleet == {"Bakery van": [11, 10], "Courier": [7.5, 15]} and "t.csv:4" in log


READINGS = "time,kwh\n00:00,1\n00:30,2\n"


@pytest.mark.parametrize(
    ("text", "expected", "said"),
    [
        (READINGS + "01:00,3\n", [1, 2, 3], ""),
        ("kwh\n1\n2\n3\n", [1, 2, 3], ""),
        ("hour,kwh\n0,1\n1,2\n1,3\n", [1, 2, 3], ""),
        ("day,kwh\nMon,1\nTue,2\nWed,3\n", [1, 2, 3], "t.csv:4"),
        (READINGS + ",3\n", [1, 2], "t.csv:4"),
        (READINGS + "Osszeg mind,3\n", [1, 2], "t.csv:4"),
        (READINGS + "Mittelwert,1.5\n", [1, 2], "t.csv:4"),
        ("hour,kwh\n0,1\n1,2\nSumme,3\n", [1, 2], "t.csv:4"),
        ("time,kwh\nDay,3\n00:00,1\n00:30,2\n", [1, 2], "t.csv:2"),
        (READINGS + "Subtotal,3\n01:00,4\n01:30,5\nSubtotal,9\nTotal,12\n", [1, 2, 4, 5], "2 more"),
        ("time,kwh\n00:00,0.33\n00:30,0.33\n01:00,0.33\n合計,1.00\n", [0.33] * 3, "t.csv:5"),
        (READINGS + "Peak,2\n", None, "t.csv:4"),
        (READINGS + "01:00\n", None, "t.csv:4"),
        (READINGS + "\n01:00,\n", None, "t.csv:5"),
        (READINGS + "\nRows,2\nUnit,kWh\nMeter,7\n", [1, 2], "footer"),
        (READINGS + "# end\n", [1, 2], "footer"),
        ("Unit,kWh\nInterval,30\n" + READINGS, [1, 2], ""),
        ("Meter;7\nUnit;kWh\n\ntime;kwh\n00:00;1,5\n00:30;2\n\nMade by the portal\n", [1.5, 2], "footer"),
        ("Meter,7\n\nkwh\n1\n2\n\nMade by the portal\n", [1, 2], "footer"),
        ("kwh\n\n1\n2\n", None, "t.csv:2"),
        ("kwh\n1\n2\n \n3\n\n", None, "t.csv:4"),
        ("kwh\n\n1\n\n2\n\n3\n", [1, 2, 3], ""),
        ("kwh\n1\n2\n\nn/a\n", None, "t.csv:4"),
        (READINGS + READINGS, None, "t.csv:4"),
    ],
)
def test_what_stands_among_readings(tmp_path, text, expected, said):
    values, log = read_column(tmp_path, text)
    assert values == expected and (said in log if said else log == "")


@pytest.mark.parametrize("text", ["1\n2\n\nMade by the portal\n", "Meter,7\n\nkwh\n1\n2\n"])
def test_a_whole_table_may_have_a_preamble_or_a_footer(tmp_path, text):
    assert read_column(tmp_path, text, None)[0] == [1, 2]


FLEET = "Vehicle,Max kW,Need\nBakery,11,10\nCourier,7.5,15\nTaxi,3,4\n"


@pytest.mark.parametrize(
    ("last", "count", "said"),
    [
        ("Fleet total,21.5,29", 3, "t.csv:5"),
        ("Zusammen,21.5,29", 3, "t.csv:5"),
        (",21.5,29", 3, "t.csv:5"),
        ("Total (3 vans),,29", 3, "t.csv:5"),
        ("Bus,21.5,30", 4, ""),
        ("Total Energies van,4,4", 4, "t.csv:5"),
        ("Total,4,4", 0, '"totals": false'),
        ("\nSweeper,,", 0, "the cell is empty"),
        ("\nPrinted by the depot,,", 3, "footer"),
        ("Old red van,,", 0, "the cell is empty"),
    ],
)
def test_what_stands_below_a_fleet(tmp_path, last, count, said):
    fleet, log = read_fleet(tmp_path, FLEET + last + "\n")
    assert len(fleet or {}) == count and (said in log if said else log == "")


def test_a_vehicle_that_happens_to_be_a_sum_stays(tmp_path):
    assert len(read_fleet(tmp_path, "Vehicle,Max kW,Need\nVan 1,11,10\nVan 2,11,10\nVan 3,22,20\n")[0]) == 3
    assert len(read_fleet(tmp_path, FLEET + "Total,21.5,29\n", totals=False)[0]) == 4


@pytest.mark.parametrize("heading", ["Load (kWh)", "load [kWh]", "LOAD / kWh", "Load(kWh)"])
@pytest.mark.parametrize("column", ["load", "load_kwh"])
def test_units_in_headings(tmp_path, heading, column):
    assert read_column(tmp_path, READINGS.replace("kwh", heading), column)[0] == [1, 2]


def test_a_heading_in_two_units_is_not_guessed(tmp_path):
    text = "Load (kW),Load (kWh)\n1,2\n3,4\n"
    assert read_column(tmp_path, text, "load_kwh")[0] == [2, 4]
    assert "duplicate heading" in read_column(tmp_path, text, "load")[1]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Łódź", "cp1250"),
        ("Москва", "windows-1251"),
        ("東京", "shift_jis"),
        ("北京", "gbk"),
        ("Zoé", "latin-1"),
    ],
)
def test_another_code_page_is_never_garbled_in_silence(tmp_path, name, encoding):
    content = FLEET.replace("Taxi", name).encode(encoding)
    assert '"encoding"' in read_fleet(tmp_path, content)[1]
    fleet, log = read_fleet(tmp_path, content, encoding=encoding)
    assert name in fleet and log == ""
    assert "unknown encoding" in read_fleet(tmp_path, content, encoding="klingon")[1]


def write_book(path, **options):
    with xlsxwriter.Workbook(path, options) as book:
        fleet, loads = book.add_worksheet("Fleet"), book.add_worksheet("Loads")
        fleet.write("B1", "Depot north")
        fleet.write_row("B3", ["Vehicle", "Max kW", "Need (kWh)"])
        fleet.write_rich_string("B4", "Bak", book.add_format({"bold": True}), "ery & Co")
        fleet.write_row("C4", [11, 1.234, None, "a remark"])
        fleet.write_row("B5", [7, 7.5])
        fleet.write_formula("D5", "=C5*2", book.add_format({"num_format": '0.0 "kWh"'}), 15)
        loads.write_row("A1", ["time", "kwh", "day", "broken"])
        for row in (1, 2):
            moment = dt.datetime(2031, 3, 1, 23, 30) + dt.timedelta(minutes=30 * row)
            loads.write_datetime(row, 0, moment, book.add_format({"num_format": "dd.mm.yyyy hh:mm"}))
            loads.write(row, 1, row / 3, book.add_format({"num_format": "0%"}))
            loads.write_datetime(row, 2, moment.date(), book.add_format({"num_format": 14}))
            loads.write_formula(row, 3, "=1/0", None, "#DIV/0!" if row == 1 else "")


@pytest.mark.parametrize("options", [{}, {"constant_memory": True}, {"date_1904": True}])
def test_a_workbook(tmp_path, options):
    write_book(tmp_path / "b.xlsx", **options)
    assert read_fleet(tmp_path, None, "b.xlsx") == ({"Bakery & Co": [11, 1.234], "7": [7.5, 15]}, "")
    loads = {"file": "b.xlsx", "sheet": "loads"}
    assert read(tmp_path, loads | {"column": "kwh"})[0] == pytest.approx([1 / 3, 2 / 3], rel=1e-15)
    faults = read(tmp_path, loads | {"column": "broken"})[1]
    assert "b.xlsx[loads]:2" in faults and "#DIV/0!" in faults and "no stored value" in faults
    assert 'did you mean "Loads"' in read(tmp_path, loads | {"sheet": "Lods"})[1]
    variables = {name: {"size": 2, "labels": loads | {"column": name}} for name in ("time", "day")}
    path = write_json(tmp_path / "p.json", {"agents": {"a": {"variables": variables}}})
    labels = json.loads(saddlenet("simulate", path, "-o", "-", check=True).stdout)["labels"]["variables"]
    assert labels == {"time": ["2031-03-02 00:00", "2031-03-02 00:30"], "day": ["2031-03-02"] * 2}


@pytest.mark.parametrize(
    ("sheet", "said"),
    [
        (lambda: b"<a>" + b"<b>" * 99, "nested too deeply"),
        (lambda: b"<a>" + b" " * (257 << 20), "unpacked, it is larger than the limit"),
        (lambda: b'<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entities"),
        (
            lambda: b"<a>" + b'<row><c r="XFD1"><v>1</v></c></row>' * 700 + b"</a>",
            "more cells than the limit",
        ),
        (lambda: b'<a><row><c t="s"><v>99</v></c></row></a>', "damaged"),
        (lambda: b"<a><row>", "damaged"),
    ],
)
def test_a_workbook_that_is_damaged_or_past_the_limits(tmp_path, sheet, said):
    write_book(tmp_path / "good.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "good.xlsx") as good,
        zipfile.ZipFile(tmp_path / "b.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bad,
    ):
        for name in good.namelist():
            bad.writestr(name, sheet() if name.endswith("sheet1.xml") else good.read(name))
    assert said in read_fleet(tmp_path, None, "b.xlsx")[1]
    assert "cut short" in read_fleet(tmp_path, (tmp_path / "good.xlsx").read_bytes()[:900], "b.xlsx")[1]


HOME = {"variables": {"x": {"size": 2, "lower": "load", "upper": "load"}}}


@pytest.mark.parametrize("source", [{"file": "wide.csv", "column": "{agent}"}, {"file": "{agent}.csv"}])
def test_each_agent_gets_only_its_own_column_or_file(tmp_path, source):
    loads = {"north": [1.125, 2.125], "south": [3.375, 4.375], "hub": [5.625, 6.625]}
    (tmp_path / "homes.csv").write_text("name\nnorth\nsouth\n")
    (tmp_path / "wide.csv").write_text(
        "time,North (kW),south,hub\n0:00,1.125,3.375,5.625\n1:00,2.125,4.375,6.625\n"
    )
    for name, values in loads.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(map(str, values)))
    problem = {
        "models": {"home": HOME | {"data": {"load": source}}},
        "agents": {"hub": {"model": "home"}},
        "agents_from": {"table": "homes.csv", "model": "home"},
    }
    assert solved(tmp_path, problem) == (loads, "")
    saddlenet("compose", tmp_path / "p.json", "-o", tmp_path / "d", check=True)
    for name, values in loads.items():
        holders = [path for path in (tmp_path / "d").rglob("*.*") if str(values[0]) in path.read_text()]
        assert holders == [tmp_path / "d" / "agents" / f"agent-{name}" / "model.json"]
    (tmp_path / "homes.csv").write_text("name\nnorth\nwest\n")
    assert "west" in solved(tmp_path, problem)[1]
    assert "belongs in an agent or a model" in read(tmp_path, source)[1]


def test_a_table_may_list_private_agents(tmp_path):
    (tmp_path / "homes.csv").write_text("Home,Street\nOld Dairy,Quay road\n\nMill,Up the hill\n")
    table = {"table": "homes.csv", "name": "home", "private": True, "contributes": ["c"]}
    path = write_json(tmp_path / "p.json", {"coupling": {"c": {"sense": "<="}}, "agents_from": table})
    saddlenet("compose", path, "-o", tmp_path / "d", check=True)
    listed = read_json(tmp_path / "d" / "coordinator" / "problem.json")["agents"]
    assert listed == {name: {"private": True, "contributes": ["c"]} for name in ("Old Dairy", "Mill")}


MODEL = {
    "variables": {"kw": {"size": 2, "lower": 0, "upper": [3, 4]}},
    "objective": "price @ kw",
    "contributes": {"feeder": "sqrt(kw)"},
}


@pytest.mark.parametrize(
    ("change", "alone", "against", "said"),
    [
        ({}, 0, 0, "valid model"),
        ({"objective": "prise @ kw"}, 0, 2, '"prise"'),
        ({"contributes": {"feder": "kw"}}, 0, 2, "feder"),
        ({"contributes": {"feeder": "square(kw)"}}, 0, 2, "feeder"),
        ({"contributes": {"feeder": "hstack([kw, kw])"}}, 0, 2, "feeder"),
        ({"objective": "sum(kw"}, 2, 2, "m.json:1"),
        ({"subject_to": ["square(kw) >= 1"]}, 2, 2, "subject_to"),
        ({"variables": {"kw": {"size": 2, "lower": [0, 5], "upper": 4}}}, 2, 2, "entry 1: its lower bound 5"),
    ],
)
def test_check_takes_a_private_model(tmp_path, change, alone, against, said):
    public = {"data": {"price": [1, 2]}, "coupling": {"feeder": {"size": 2, "sense": ">=", "rhs": 1}}}
    problem = write_json(tmp_path / "p.json", public | {"agents": {"van": {"private": True}}})
    model = write_json(tmp_path / "m.json", MODEL | change)
    assert saddlenet("check", model).returncode == alone
    for arguments in ((problem, "--model", model), (model, "--problem", problem, "--id", "van")):
        done = saddlenet("check", *arguments)
        assert done.returncode == against and said in done.stdout + done.stderr
    write_json(problem, public | {"agents": {"van": MODEL | change}})
    assert saddlenet("check", problem).returncode == against
