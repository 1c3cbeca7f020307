"""A run's results, as pandas tables."""

import datetime
import shutil
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from marginflow.experiments import storage
from marginflow.experiments.explanation import Explanation, explain_call
from marginflow.faults import Fault, InputError, did_you_mean
from marginflow.sim.graph import CollateralGraph

Day = str | datetime.date
REPORT = "report.html"


class Results:
    """The tables of a run, each read when it is asked for: `results.losses`, `results.summary`."""

    def __init__(self, folder: Path, manifest: Mapping[str, Any], keep: object = None) -> None:
        self.folder = folder
        """Where the files are. For a run with no `out`, a temporary folder."""
        self.manifest = manifest
        self._keep = keep

    @property
    def tables(self) -> list[str]:
        """The names of the tables."""
        return sorted(file.stem for file in self.folder.glob("*.parquet"))

    def table(self, name: str, **equal: Any) -> pd.DataFrame:
        """A table, or just its rows with the given values: `table("balances", path=0)`."""
        if name not in self.tables:
            raise KeyError(f'No table "{name}".{did_you_mean(name, self.tables)}')
        if "date" in equal:
            equal["date"] = _timestamp(equal["date"])
        filters = [(column, "==", value) for column, value in equal.items()]
        try:
            table = pq.read_table(self.folder / f"{name}.parquet", filters=filters or None)
        except (OSError, pa.ArrowInvalid) as error:
            raise InputError(Fault(f"{name}.parquet", f"cannot be read: {error}")) from None
        frame: pd.DataFrame = table.to_pandas()
        return frame

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name == "folder" or name not in self.tables:
            raise AttributeError(f'Results have no table "{name}".')
        return self.table(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        settings = self.manifest["settings"]
        return f"<Results of {settings['name']!r}: {', '.join(self.tables)}>"

    def findings(self) -> list[str]:
        """What the run shows, in the plain words that open its report."""
        from marginflow.report import findings

        return findings(self)

    def network(self, date: Day | None = None, path: int = 0) -> CollateralGraph:
        """The graph of netting sets and collateral at the end of a day, by default the last."""
        day = self._detail_day(date, path)
        netting_sets = self.table("balances", path=path, date=day).merge(
            self.agreements[["agreement", "party_a", "party_b"]]
        )
        positions = self.table("positions", path=path, date=day)
        return CollateralGraph.from_tables(self.parties, netting_sets, positions)

    def explain(self, agreement: str, date: Day, path: int = 0) -> Explanation:
        """The arithmetic behind one day's call under one agreement."""
        names = list(self.agreements["agreement"])
        if agreement not in names:
            cause = f'no agreement "{agreement}".{did_you_mean(agreement, names)}'
            raise InputError(Fault("--agreement", cause))
        day = self._detail_day(date, path)
        return explain_call(self.table, agreement, day, path, self.manifest["settings"]["currency"])

    def save(self, out: str | PathLike[str], *, overwrite: bool = False) -> "Results":
        """Write the tables, the report and the manifest to a folder."""
        with storage.staging(Path(out), overwrite) as stage:
            for name in self.tables:
                shutil.copyfile(self.folder / f"{name}.parquet", stage / f"{name}.parquet")
            finish(stage, self.manifest)
        return open_results(out)

    def _detail_day(self, date: Day | None, path: int) -> pd.Timestamp:
        settings = self.manifest["settings"]
        kept = min(settings["paths"], settings["detail_paths"])
        if not 0 <= path < kept:
            cause = (
                f"path {path} has no day-by-day tables: the run has {settings['paths']} paths, "
                f"counted from 0, and kept them for {kept}. See the setting detail_paths."
            )
            raise InputError(Fault("--path", cause))
        days = self.table("system", path=path)["date"]
        day = days.iloc[-1] if date is None else _timestamp(date)
        if not days.eq(day).any():
            first, last = days.iloc[0], days.iloc[-1]
            cause = f"{day:%Y-%m-%d} is not a business day of the run, "
            cause += f"which goes from {first:%Y-%m-%d} to {last:%Y-%m-%d}."
            raise InputError(Fault("--date", cause))
        return pd.Timestamp(day)


def open_results(folder: str | PathLike[str]) -> Results:
    """Open the folder that a run wrote."""
    return Results(Path(folder).resolve(), storage.read_manifest(Path(folder)))


def finish(folder: Path, manifest: Mapping[str, Any]) -> None:
    """Add the report and the manifest to a folder of tables."""
    from marginflow.report import render_report  # plotly is slow to import, and often not needed

    (folder / REPORT).write_text(render_report(Results(folder, manifest)), encoding="utf-8")
    storage.write_manifest(folder, manifest)


def _timestamp(date: Day) -> pd.Timestamp:
    try:
        return pd.Timestamp(datetime.date.fromisoformat(date) if isinstance(date, str) else date)
    except ValueError:
        raise InputError(
            Fault("--date", f'"{date}" is not a date. Write it as 2024-01-31.')
        ) from None
