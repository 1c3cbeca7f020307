import csv
import datetime
import random
from pathlib import Path

import pytest
from openpyxl import Workbook, load_workbook

from marginflow.faults import InputError
from marginflow.scenario import Scenario, load

NAMES = [
    "NA",
    "007",
    "=1+1",
    "'=x",
    "-A",
    'A, "B"; C',
    "TRUE",
    "1e3",
    "Société Générale",
    "a_x0041_",
]
START = datetime.date(2024, 1, 8)


def random_tables(draws):
    def amount():
        return draws.choice([0, 1250, 250_000, 5_000_000, 1.125, draws.randrange(10**9) / 100])

    names = draws.sample(NAMES, 5)
    parties = [
        {"party": name, "kind": "client", "recovery": draws.randrange(100) / 100} for name in names
    ]
    agreements = [
        {
            **dict(zip(("party_a", "party_b"), draws.sample(names, 2), strict=True)),
            "agreement": name,
            "mta_a": amount(),
            "segregated": draws.random() < 0.5,
        }
        for name in names
    ]
    values = [
        {
            "date": START + datetime.timedelta(day),
            "agreement": draws.choice(names),
            "value": draws.choice([1, -1]) * amount(),
        }
        for day in draws.sample(range(90), 4)
    ]
    return {"parties": parties, "agreements": agreements, "values": values}


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "past.csv").write_text("date,rates.USD.1Y\n2024-01-08,0.01\n", encoding="utf-8")
    settings = {
        "start": START,
        "days": 0,
        "name": "=SUM(A1)",
        "description": "Two\nlines",
        "credit": {},
        "allocation.order": ["USD"],
        "market": {
            "history": ["past.csv"],
            "rates": {"USD": {"mean_reversion": 0, "volatility": 0.01}},
        },
    }
    tables = random_tables(random.Random(0))
    tables["parties"] = [{"party": n, "kind": "ssa", "hazard_rate": "150%"} for n in NAMES]
    tables["agreements"][0] |= {"threshold_a": "inf", "mta_b": 0.1 + 0.2}
    return Scenario.from_tables(settings, folder=tmp_path, holdings=[], **tables)


@pytest.mark.parametrize("excel", [False, True])
def test_a_saved_scenario_reads_back_equal(scenario, tmp_path, excel):
    path = scenario.save(tmp_path / "a" / "b", excel=excel)
    assert load(path) == load(path.parent) == scenario
    assert load(path).warnings == ()


def test_users_text_is_never_a_formula(scenario, tmp_path):
    book = load_workbook(scenario.save(tmp_path / "book", excel=True))
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    assert "What it is" in book["parties"]["B1"].comment.text
    text = scenario.save(tmp_path / "files").with_name("parties.csv").read_text("utf-8-sig")
    assert "\n'=1+1," in text


def test_overwriting_is_asked_for_and_leaves_no_stale_table(scenario, tmp_path):
    folder = scenario.save(tmp_path / "s").parent
    (folder / "readme.md").write_text("mine", encoding="utf-8")
    smaller = scenario.replace(values=None)
    with pytest.raises(InputError, match="not empty"):
        smaller.save(folder)
    assert load(smaller.save(folder, overwrite=True)) == smaller
    assert (folder / "readme.md").exists()


def test_a_failed_save_leaves_the_old_scenario(scenario, tmp_path, monkeypatch):
    folder, move, calls = scenario.save(tmp_path / "s").parent, Path.replace, []

    def failing(source, destination):
        calls.append(source)
        if len(calls) == 7:
            raise OSError(28, "No space left on device")
        move(source, destination)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(InputError, match="No space"):
        scenario.replace({"seed": 9}, values=None).save(folder, overwrite=True)
    assert load(folder) == scenario
    assert {path.name for path in tmp_path.iterdir()} == {"s", "past.csv"}
    assert not list(folder.glob(".*"))


def spelt(cell, column, draws, comma, dates):
    if isinstance(cell, bool):
        return draws.choice(["yes", "TRUE", "Y", "1"] if cell else ["no", "false", "N", ""])
    if isinstance(cell, datetime.date):
        return cell.strftime(dates) if dates else str((cell - datetime.date(1899, 12, 30)).days)
    if isinstance(cell, str):
        return f"'{cell}" if cell.startswith("'") else cell
    size = abs(cell)
    if column == "recovery":
        forms = [str(size), f"{size:.0%}", f"{size * 1e4:.0f}bp"]
    else:
        forms = [str(size), f"{size:,}", f"${size:,}", f"{size:,}".replace(",", "\u00a0")]
        forms += [f"{size // 1000}k", f"{size / 1e6}m"] * (size % 1000 == 0)
    text = draws.choice(forms).translate(str.maketrans(".,", ",.") if comma else {})
    return draws.choice([f"-{text}", f"({text})"]) if cell < 0 else text


def write_in_a_random_form(folder, name, rows, draws, comma, dates):
    columns = draws.sample(list(rows[0]), len(rows[0]))
    synonyms = {"mta_a": "Minimum Transfer Amount A", "value": "MtM", "party": "Counterparty"}
    header = [
        draws.choice([c, c.upper(), c.replace("_", " ").title(), synonyms.get(c, c)])
        for c in columns
    ]
    lines = [[spelt(row[c], c, draws, comma, dates) for c in columns] for row in rows]
    draws.shuffle(lines)
    lines.insert(draws.randrange(len(lines)), [""] * len(columns))
    trailing = [""] * draws.randrange(3)
    lines = [["Our book"], []] * draws.randrange(2) + [line + trailing for line in (header, *lines)]
    if draws.random() < 0.25:
        book = Workbook()
        for line in lines:
            book.active.append([cell.replace("''", "'") for cell in line])
        for cell in (cell for line in book.active for cell in line if cell.value):
            cell.value = cell.value.replace("_x0", "_x005F_x0")
            cell.data_type = "s"
        book.save(folder / f"{name}.xlsx")
        return
    encoding = draws.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    with (folder / f"{name}.csv").open("w", encoding=encoding, newline="") as file:
        ending = draws.choice(["\n", "\r\n"])
        csv.writer(file, delimiter=draws.choice(",;\t"), lineterminator=ending).writerows(lines)


@pytest.mark.parametrize("seed", range(20))
def test_random_scenarios_in_random_forms_read_back_equal(tmp_path, seed):
    draws = random.Random(seed)
    tables, comma = random_tables(draws), draws.random() < 0.5
    dates = draws.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%Y%m%d", ""])
    (tmp_path / "scenario.toml").write_text("format=1\nstart=2024-01-08\ndays=70", encoding="utf-8")
    for name, rows in tables.items():
        write_in_a_random_form(tmp_path, name, rows, draws, comma, dates)
    deciding = {
        "reading.decimal_mark": "comma" if comma else "point",
        "reading.date_order": "mdy" if dates.startswith("%m") else "dmy",
    }
    try:
        found = load(tmp_path)
    except InputError as error:
        assert all(any(key in fault.cause for key in deciding) for fault in error.faults)
        found = load(tmp_path, deciding)
    assert found == Scenario.from_tables({"start": START, "days": 70}, **tables)
