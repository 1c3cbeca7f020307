"""A run's results, read a column at a time so that a large run needs little memory."""

from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol, TypeVar, cast

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from marginflow.arrays import Floats
from marginflow.report import formats
from marginflow.sim.graph import CollateralGraph

_MOST_BALANCES = 400_000
_Figures = TypeVar("_Figures")


class Results(Protocol):
    """What a report needs of a run."""

    @property
    def manifest(self) -> Mapping[str, Any]: ...
    @property
    def folder(self) -> Path: ...
    @property
    def tables(self) -> list[str]: ...
    def table(self, name: str, **equal: Any) -> pd.DataFrame: ...
    def network(self, date: Any = None, path: int = 0) -> CollateralGraph: ...


class Run:
    """What the sections of a run's report share."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.settings: Mapping[str, Any] = results.manifest["settings"]
        self.currency: str = self.settings["currency"]
        self.paths: int = self.settings["paths"]
        self.parties = results.table("parties").set_index("party")
        self.agreements = results.table("agreements").set_index("agreement")
        self.dates = pd.DatetimeIndex(self.read("system", "date", path=[0])["date"])
        affordable = max(1, _MOST_BALANCES // (len(self.dates) * max(len(self.agreements), 1)))
        self.detail_paths: int = min(self.paths, self.settings["detail_paths"], affordable)
        """How many paths' day-by-day tables the report draws on: the first, if there are many."""
        self._kept: dict[object, Any] = {}

    def once(self, work_out: Callable[["Run"], _Figures]) -> _Figures:
        """`work_out(run)`, kept so that a section's findings and blocks can share it."""
        if work_out not in self._kept:
            self._kept[work_out] = work_out(self)
        return cast(_Figures, self._kept[work_out])

    def read(self, table: str, columns: str, **among: Collection[Any]) -> pd.DataFrame:
        """Some columns of a table, for rows with the given values: `path=[0, 1]`."""
        file, names = self.results.folder / f"{table}.parquet", columns.split()
        if all(len(wanted) for wanted in among.values()):
            filters = [(column, "in", list(wanted)) for column, wanted in among.items()]
            found = pq.read_table(file, columns=names, filters=filters or None)
        else:
            found = pq.read_schema(file).empty_table().select(names)
        frame: pd.DataFrame = found.to_pandas()
        return frame

    def system(self, column: str) -> Floats:
        """[path, day]: a column of `system`."""
        return self.read("system", column)[column].to_numpy(float).reshape(self.paths, -1)

    def outcomes(self, column: str) -> pd.DataFrame:
        """A column of `outcomes`, with a row for each path and a column for each party."""
        cells = self.read("outcomes", column)[column].to_numpy(float).reshape(self.paths, -1)
        return pd.DataFrame(cells, columns=self.parties.index, copy=False)

    def summary(self, metric: str) -> pd.DataFrame:
        """One metric of `summary` by party, the largest mean first."""
        rows = self.results.table("summary", metric=metric).set_index("party")
        return rows.sort_values("mean", ascending=False, kind="stable")

    @cached_property
    def shown_path(self) -> int:
        """The detail path that is shown day by day: the worst by loss, then by exposure."""
        kept = self.detail_paths
        loss = self.outcomes("credit_loss").to_numpy()[:kept].sum(axis=1)
        unsecured = self.system("unsecured")[:kept].max(axis=1)
        return int(np.lexsort((-unsecured, -loss))[0])

    @property
    def on_shown_path(self) -> str:
        """A sentence for the note under whatever shows that path."""
        if self.paths == 1:
            return ""
        if self.detail_paths == 1:
            return f"Path 0 of {self.paths:,}."
        among = "all" if self.detail_paths == self.paths else "the first"
        return f"Path {self.shown_path}, the most severe of {among} {self.detail_paths:,}."

    def money(self, value: float) -> str:
        return formats.money(value, self.currency)
