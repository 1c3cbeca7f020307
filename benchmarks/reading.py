"""The time and memory that loading takes, by the number of rows in `values`.

    python benchmarks/reading.py [ROWS ...]

Each load runs in a fresh process. Memory is how far its peak rose while it loaded.
"""

import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from marginflow.scenario import Scenario, load
from marginflow.streams import stream

AGREEMENTS, DAYS = 100, 250
FORMS = ("parquet", "csv", "csv as 1.234,50 and 31/01/2024", "xlsx")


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


def peak_megabytes() -> float:
    """NaN where the system does not say."""
    status = Path("/proc/self/status")
    if not status.exists():
        return float("nan")
    return int(status.read_text("utf-8").partition("VmHWM:")[2].split()[0]) / 1024


def measure(folder: Path) -> tuple[float, float]:
    """CPU seconds and megabytes."""
    memory, clock = peak_megabytes(), time.process_time()
    load(folder)
    return time.process_time() - clock, peak_megabytes() - memory


def main() -> None:
    print("| form | rows | CPU seconds | MiB |\n|---|---|---|---|")
    for form in FORMS:
        for rows in map(int, sys.argv[1:] or (100_000, 1_000_000)):
            with tempfile.TemporaryDirectory() as folder:
                write(Path(folder), rows, form)
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                    seconds, megabytes = pool.submit(measure, Path(folder)).result()
            print(f"| {form} | {rows:,} | {seconds:.1f} | {megabytes:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
