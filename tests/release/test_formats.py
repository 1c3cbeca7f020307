"""What a release has stored opens, whole, in every later one. Never edit these folders."""

import csv
import json
import tomllib
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from pytest import approx

import marginflow

FORMATS = sorted(Path(__file__).parent.glob("format-*"))
SCENARIOS = [file.parent for folder in FORMATS for file in sorted(folder.rglob("scenario.toml"))]


def leaves(settings, place=()):
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from leaves(value, (*place, key))
        else:
            yield (*place, key)


@pytest.mark.parametrize("folder", SCENARIOS, ids=lambda folder: folder.name)
def test_a_stored_scenario_keeps_every_setting_row_and_column(folder):
    scenario = marginflow.load(folder)
    stored = tomllib.loads((folder / "scenario.toml").read_text("utf-8"))
    assert set(leaves(stored)) <= set(leaves(scenario.settings.model_dump()))
    for file in folder.glob("*.csv"):
        header, *rows = csv.reader(file.read_text("utf-8-sig").splitlines())
        assert len(scenario.tables[file.stem]) == len(rows)
        assert set(header) <= set(scenario.tables[file.stem])
    assert "error" not in set(marginflow.check(scenario)["severity"])


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_stored_results_open_with_every_table_and_can_be_read(folder, tmp_path):
    results = marginflow.open_results(folder / "results")
    listed = json.loads((folder / "results/manifest.json").read_text("utf-8"))["files"]
    for file in (folder / "results" / name for name in listed if name.endswith(".parquet")):
        stored, table = pq.read_table(file), results.table(file.stem)
        assert (len(table), set(stored.column_names) - set(table)) == (len(stored), set())

    # Fund owes 30m at close-out against 12m of collateral, and 40% is recovered.
    loss = results.table("losses", agreement="Swap book")["amount"].item()
    assert loss == approx(0.6 * (30e6 - 12e6))
    assert "calls 2,000,000.00" in str(results.explain("Swap book", "2024-01-09"))
    assert results.network("2024-01-09").velocity() >= 1
    assert "Fund" in " ".join(results.findings())
    assert (results.save(tmp_path / "again").folder / "report.html").exists()
