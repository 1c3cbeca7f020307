"""The time and added peak memory that loading takes, by the number of rows in `values`."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.processes import in_new_process, peak_mebibytes
from benchmarks.timing import Figure
from marginflow.scenario import Scenario, load
from marginflow.streams import stream

AGREEMENTS, DAYS = 100, 250
ROWS = {
    "parquet": 1_000_000,
    "csv": 1_000_000,
    "csv as 1.234,50 and 31/01/2024": 100_000,
    "xlsx": 100_000,
}


def write(folder: Path, rows: int, form: str) -> None:
    """An illustrative scenario with that many values, in random order."""
    random = stream(0, 0, "reading benchmark")
    place = random.permutation(rows)
    names = np.array([f"Netting set {number}" for number in range(AGREEMENTS)])
    values = pd.DataFrame(
        {
            "date": pd.bdate_range("2024-01-08", periods=DAYS)[place % DAYS],
            "agreement": names[place // DAYS % AGREEMENTS],
            "value": random.normal(0, 1e7, rows).round(2),
            "path": place // (DAYS * AGREEMENTS),
        }
    )
    Scenario.from_tables(
        {"start": "2024-01-08", "days": DAYS, "paths": int(values.path.max()) + 1},
        parties=[{"party": name, "kind": "dealer"} for name in "AB"],
        agreements=[{"agreement": name, "party_a": "A", "party_b": "B"} for name in names],
    ).save(folder)
    if form == "parquet":
        values.to_parquet(folder / "values.parquet")
    elif form == "xlsx":
        values.to_excel(folder / "values.xlsx", index=False)
    elif form == "csv":
        values.to_csv(folder / "values.csv", index=False)
    else:
        values["value"] = [f"{v:,.2f}".translate(str.maketrans(".,", ",.")) for v in values.value]
        values.to_csv(folder / "values.csv", sep=";", index=False, date_format="%d/%m/%Y")


def loading(folder: Path) -> tuple[float, float]:
    """CPU seconds and mebibytes."""
    memory, started = peak_mebibytes(), time.process_time()
    load(folder)
    return time.process_time() - started, peak_mebibytes() - memory


def measure() -> Iterator[Figure]:
    for form, rows in ROWS.items():
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder), rows, form)
            seconds, memory = in_new_process(loading, Path(folder))
        yield Figure(f"loading {rows:,} values, {form}", f"{seconds:.1f} s, {memory:,.0f} MiB")
