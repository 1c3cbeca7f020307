"""A validated scenario."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from marginflow.faults import Fault, InputError, did_you_mean
from marginflow.scenario.columns import columns_of
from marginflow.scenario.reading.grid import TableLike
from marginflow.scenario.reading.table import listed
from marginflow.scenario.schema import TABLES
from marginflow.scenario.schema.fields import Row
from marginflow.scenario.schema.settings import Settings

RowT = TypeVar("RowT", bound=Row)


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Settings and tables that have passed every check. Make one with `load` or `from_tables`.

    Two are equal if their settings and tables are, whatever files they came from.
    """

    settings: Settings
    tables: Mapping[str, pd.DataFrame]
    """Every table with every column, sorted by its key and indexed by row number in its file.
    Change them with `replace`, not in place."""
    folder: Path
    """What the files named in the settings are relative to."""
    sources: Mapping[str, str]
    """What messages call each table that was given, and "settings"."""
    warnings: tuple[Fault, ...] = ()
    input_hashes: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each input file, and of the content of each table given in memory."""
    reading_warnings: tuple[Fault, ...] = ()
    """Those warnings that arose in reading, which a copy inherits."""

    @classmethod
    def from_tables(
        cls,
        settings: Mapping[str, object] | Settings,
        *,
        folder: str | os.PathLike[str] = ".",
        **tables: TableLike | None,
    ) -> "Scenario":
        """A scenario from DataFrames or lists of dicts. The settings' keys may be dotted."""
        from marginflow.scenario.loading import from_tables

        return from_tables(settings, Path(folder), tables)

    def replace(
        self, settings: Mapping[str, object] | None = None, **tables: TableLike | None
    ) -> "Scenario":
        """A checked copy with other settings (by dotted key) or tables. None removes either."""
        from marginflow.scenario.loading import replace

        return replace(self, settings or {}, tables)

    def variant(self, name: str) -> "Scenario":
        """The scenario that one of its `[[variants]]` describes."""
        from marginflow.scenario.variants import variants_of

        if name not in (made := variants_of(self)):
            cause = f'no variant "{name}".{did_you_mean(name, made)}'
            raise InputError(self.setting_fault("variants", cause))
        return made[name]

    def save(
        self, folder: str | os.PathLike[str], *, excel: bool = False, overwrite: bool = False
    ) -> Path:
        """Write `scenario.toml` and CSV files, or `scenario.xlsx`. Returns the one to load."""
        from marginflow.scenario.saving import save

        return save(self, Path(folder), excel=excel, overwrite=overwrite)

    def has(self, table: str) -> bool:
        """Whether the table was given, even with no rows."""
        if table not in TABLES:
            raise KeyError(table)
        return table in self.sources

    def rows(self, model: type[RowT]) -> list[RowT]:
        """A table's rows as its row model, in the table's order."""
        (name,) = (name for name, each in TABLES.items() if each is model)
        build: Callable[..., Any] = model.model_construct
        return [build(**record) for record in records(self.tables[name], model)]

    def fault(self, table: str, row: int | None, column: str | None, cause: str) -> Fault:
        """A fault at a table's row, which is a label of its index."""
        file = self.sources.get(table, f"{table} table")
        return Fault(file, cause, None if row is None else int(row), column)

    def faults(
        self, table: str, rows: pd.DataFrame, column: str | None, cause: Callable[[Any], str]
    ) -> Iterator[Fault]:
        """A fault for each of the first few of these rows, and one that counts the rest."""
        file = self.sources.get(table, f"{table} table")
        return listed(file, rows.index.tolist(), column, lambda row: cause(rows.loc[row]))

    def setting_fault(self, dotted_name: str, cause: str) -> Fault:
        """A fault in a setting."""
        return Fault(self.sources["settings"], cause, None, dotted_name)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scenario):
            return NotImplemented
        return self._terms() == other._terms() and all(
            self.has(name) == other.has(name)
            and table.reset_index(drop=True).equals(other.tables[name].reset_index(drop=True))
            for name, table in self.tables.items()
        )

    def _terms(self) -> dict[str, Any]:
        from marginflow.scenario.configuration import named_files, plain, put

        terms: dict[str, Any] = plain(self.settings.model_dump(exclude={"reading"}), "settings")
        for name, file in named_files(self.settings):
            put(terms, name, (self.folder / file).resolve(), "settings")
        return terms

    def __repr__(self) -> str:
        sizes = (f"{len(table):,} {name}" for name, table in self.tables.items() if self.has(name))
        return f"<Scenario {self.settings.name!r}: {', '.join(sizes)}>"


def records(table: pd.DataFrame, model: type[Row]) -> Iterator[dict[str, Any]]:
    """A typed table's rows in Python's own types, with None for an empty cell."""
    if table.empty:
        return iter(())
    columns = {}
    for name in columns_of(model):
        cells = table[name]
        values = (cells.dt.date if cells.dtype.kind == "M" else cells).tolist()
        columns[name] = [None if gap else v for v, gap in zip(values, cells.isna(), strict=True)]
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
