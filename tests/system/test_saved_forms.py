"""A fleet table gives the same result however it was saved, or a message that names the place."""

import random
import re
import shutil

import pytest
import xlsxwriter

from support.examples import EXAMPLES
from support.programs import saddlenet, solve, write_json


def decimal_commas(text, delimiter):
    return text.replace(",", delimiter).replace(".", ",")


def each_cell(text, change):
    return "\n".join(",".join(change(cell) for cell in line.split(",")) for line in text.splitlines())


def with_header(text, change):
    header, rows = text.split("\n", 1)
    return f"{change(header)}\n{rows}"


ENCODINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "UTF-16, unmarked": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CR LF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}
LAYOUTS = {
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "decimal commas": lambda text: decimal_commas(text, ";"),
    "tabs and decimal commas": lambda text: decimal_commas(text, "\t"),
    "quoted": lambda text: each_cell(text, lambda cell: f'"{cell}"'),
    "quoted decimal commas": lambda text: each_cell(text, lambda cell: f'"{cell.replace(".", ",")}"'),
    "stray spaces": lambda text: each_cell(text, lambda cell: f" {cell}\u00a0 "),
    "capitals": lambda text: with_header(text, str.upper),
    "spaced headings": lambda text: with_header(text, lambda header: header.title().replace("_", " ")),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n,,,,\n"),
    "title": lambda text: "Depot north; March, 2031\n\n" + text,
    "padded title": lambda text: "Depot north,,,,\n,,,,\n" + text,
    "further columns": lambda text: with_header(text.replace("\n", ",\n"), lambda header: header + "notes"),
    "preamble": lambda text: "Depot,north\nUnit,kW\n\n" + text,
    "footer": lambda text: text + "\nExported by the fleet portal\n",
    "units": lambda text: with_header(text, lambda header: re.sub(r"_(kwh?)\b", r" (\1)", header)),
    "all at once": lambda text: "Flotte März\r\n" + decimal_commas(with_header(text, str.upper), ";"),
}


@pytest.fixture
def folder(tmp_path):
    for path in EXAMPLES.glob("fleet*"):
        shutil.copy(path, tmp_path)
    return tmp_path


def answer(problem):
    result = solve(problem)
    assert result["status"] == "optimal"
    return result["objective"], [(name, agent["variables"]) for name, agent in result["agents"].items()]


@pytest.fixture(scope="module")
def clean():
    return answer(EXAMPLES / "fleet.json")


@pytest.mark.parametrize("form", ENCODINGS)
def test_encodings(folder, clean, form):
    for path in folder.iterdir():
        path.write_bytes(ENCODINGS[form](path.read_text()))
    assert answer(folder / "fleet.json") == clean


@pytest.mark.parametrize("form", LAYOUTS)
def test_layouts(folder, clean, form):
    for path in folder.glob("*.csv"):
        path.write_text(LAYOUTS[form](path.read_text()))
    assert answer(folder / "fleet.json") == clean


def test_workbooks(folder, clean):
    for path in folder.glob("*.csv"):
        with xlsxwriter.Workbook(path.with_suffix(".xlsx"), {"strings_to_numbers": True}) as book:
            sheet = book.add_worksheet()
            for row, line in enumerate(path.read_text().splitlines()):
                sheet.write_row(row, 0, line.split(","))
    (folder / "fleet.json").write_text((folder / "fleet.json").read_text().replace(".csv", ".xlsx"))
    assert answer(folder / "fleet.json") == clean


def test_paths_are_relative_to_the_file_that_names_them(folder, clean):
    (folder / "tables").mkdir()
    for path in folder.glob("*.csv"):
        path.rename(folder / "tables" / path.name)
    problem = folder / "fleet.json"
    problem.write_text(re.sub(r'"(fleet[-a-z]*\.csv)"', r'"tables/\1"', problem.read_text()))
    assert answer(problem) == clean


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("fleet.csv", "Van 2,11,42", "Van 2,11,", 'fleet.csv:3: column "need_kwh": the cell is empty'),
        (
            "fleet.csv",
            "Van 2,11,42",
            "Van 2,NaN,42",
            'fleet.csv:3: column "max_kw": "NaN" is not a finite number',
        ),
        ("fleet.csv", "Van 4,7.4", "Van 4,7,4", "fleet.csv:5: this row has 6 cells"),
        (
            "fleet.csv",
            "Van 3",
            "Van 1",
            'fleet.csv:4: duplicate agent name "Van 1"; it is also at fleet.csv:2',
        ),
        ("fleet.csv", "Van 3", "", 'fleet.csv:4: column "id": the cell is empty'),
        ("fleet.csv", "Sweeper", "Total", 'fleet.csv:13: column "id": "Total" looks like a row of totals'),
        (
            "fleet.csv",
            "need_kwh",
            "ned_kwh",
            'fleet.csv:1: the model uses "need_kwh", but no column is headed so; did',
        ),
        (
            "fleet.csv",
            "Van 2,11,42,0",
            "Van 2,11,42,0.5",
            'agent "Van 2" (fleet.csv:3), subject_to[1]: an index must',
        ),
        ("fleet-prices.csv", "0.284", "", 'fleet-prices.csv:3: column "price": the cell is empty'),
        ("fleet-prices.csv", "20:00,0.284\n", "", "a vector of size 11 and a vector of size 12"),
        ("fleet.json", '"rhs": 60', '"rhs": 60,', "fleet.json:6: a trailing comma"),
        ("fleet.json", '"rhs": 60', '"rhs": NaN', "fleet.json:6: NaN"),
        ("fleet.json", '"rhs": 60', '"rhs": 60, "rhs": 70', 'fleet.json:6: duplicate key "rhs"'),
        ("fleet.json", '"fleet.csv"', '"Fleet.csv"', 'did you mean "fleet.csv"?'),
        (
            "fleet.json",
            "price @ power",
            "sqrt(price @ power)",
            'fleet.json:10: agent "Van 1" (fleet.csv:2) and 11 more',
        ),
    ],
)
def test_faults(folder, name, old, new, message):
    (folder / name).write_text((folder / name).read_text().replace(old, new))
    done = saddlenet("simulate", "fleet.json", "-o", "result.json", cwd=folder)
    assert done.returncode == 2
    assert message in done.stderr
    assert not (folder / "result.json").exists()


NAMES = ["Zoé", "Van 1", "Smith, J.", "a;b", 'The "Beast"', "007", "O’Neil", "ÉCOLE", "3.5 t", "need"]
TITLES = [
    "Fleet",
    "Depot north, March 2031",
    "Fleet; v2.1",
    "Need per vehicle",
    "2031 plan",
    "Fleet\t18.12.2031",
]


def saved_at_random(chance, header, rows):
    """The bytes of a table, with every choice that a spreadsheet or a person has made at random."""
    delimiter, mark = chance.choice(",;\t"), chance.choice(".,")
    quote_all, pad, tail = chance.random() < 0.3, chance.choice(["", "", " "]), chance.choice([0, 0, 0, 1, 3])

    def line(cells):
        texts = [cell if isinstance(cell, str) else f"{cell:g}".replace(".", mark) for cell in cells]
        quoted = [
            '"' + t.replace('"', '""') + '"' if quote_all or {delimiter, '"'} & set(t) else t for t in texts
        ]
        return (delimiter + pad).join(quoted) + delimiter * tail

    case = chance.choice([str, str.upper, str.title])
    lines = [line([f"{pad}{case(heading)}{pad}" for heading in header]), *map(line, rows)]
    # In a single column, a blank line is a missing number.
    for _ in range(chance.choice([0, 0, 2]) * (len(header) > 1)):
        lines.insert(chance.randint(0, len(lines)), chance.choice(["", " ", delimiter * (len(header) - 1)]))
    if chance.random() < 0.5:
        title = chance.choice(TITLES)
        lines.insert(0, chance.choice([title, line([title] + [""] * (len(header) - 1))]))
    end = chance.choice(["\n", "\r\n", "\r"])
    encoding = chance.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    return (end.join(lines) + chance.choice(["", end])).encode(encoding)


@pytest.mark.parametrize("count", [150, pytest.param(2000, marks=pytest.mark.soak)])
def test_any_mix_of_forms_gives_the_same_numbers(tmp_path, count):
    pinned = {"size": 5, "lower": "hstack([need, max_kw, price])", "upper": "hstack([need, max_kw, price])"}
    for seed in range(count):
        chance = random.Random(seed)

        def number(chance=chance):
            return round(chance.choice([0.3, 20, -20, 5000]) * chance.random(), chance.randint(0, 2))

        fleet = {name: [number(), number()] for name in chance.sample(NAMES, chance.randint(1, 5))}
        prices = [number() for _ in range(3)]
        source = chance.choice([{}, {"column": "price"}])
        hours = [["22:00"], ["23:00"], ["00:00"]] if source and chance.random() < 0.5 else [[]] * 3
        tables = {
            "fleet.csv": (["id", "need", "max_kw"], [[name, *row] for name, row in fleet.items()]),
            "prices.csv": (
                ["hour"] * len(hours[0]) + ["price"],
                [[*h, p] for h, p in zip(hours, prices, strict=True)],
            ),
        }
        for name, table in tables.items():
            (tmp_path / name).write_bytes(saved_at_random(chance, *table))
        problem = {
            "data": {"price": {"file": "prices.csv", **source}},
            "agents_from": {"table": "fleet.csv", "name": "id", "variables": {"x": pinned}},
        }
        path = write_json(tmp_path / "problem.json", problem)
        result = solve(path, "--method", "subgradient", "--tolerance", 0, "--max-rounds", 1)
        read = {name: agent["variables"]["x"] for name, agent in result["agents"].items()}
        assert read == {name: row + prices for name, row in fleet.items()}, seed
