"""History files of any kind, gathered into one history."""

import io
import os
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field, create_model

from marginflow.faults import Fault, InputError
from marginflow.market.diffusion import FACTOR_COLUMN
from marginflow.scenario import limits
from marginflow.scenario.history.publishers import PUBLISHERS, read_published
from marginflow.scenario.history.series import History, Series
from marginflow.scenario.reading import Grid, parse_table, read_sheets, sheets, text
from marginflow.scenario.reading.grid import read_bytes
from marginflow.scenario.reading.words import as_text
from marginflow.scenario.schema.fields import Date, Number, Rate, Row

_UNKNOWN = (
    "is not a history that can be read. Give the Federal Reserve's H.15, the ECB's spot curve or "
    "reference rates, the Bank of England's nominal spot curve or Eurostat's bond yields as "
    "published, or a table with the columns date and such as rates.USD.10Y or fx.EUR."
)


def read_history(paths: Iterable[str | os.PathLike[str]]) -> History:
    """The series in some files. Files may hold different tenors or dates of one series."""
    series: dict[str, Series] = {}
    faults: list[Fault] = []
    for path in map(Path, paths):
        try:
            table = _read_file(path)
            for name in table.columns.unique(0):
                new = Series(path.name, name, table.xs(name, axis=1, level=0))  # type: ignore[arg-type]
                series[name] = series[name].joined(new) if name in series else new
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    return History(series)


def _read_file(path: Path) -> pd.DataFrame:
    grids = [_unzipped(path)] if path.suffix.lower() == ".zip" else read_sheets(path).values()
    for grid in grids:
        layout = next(filter(None, (publisher(grid) for publisher in PUBLISHERS)), None)
        table = read_published(grid, layout) if layout else _read_own(grid)
        if table is not None and len(table):
            return table.sort_index()
    raise InputError(Fault(path.name, _UNKNOWN))


def _unzipped(path: Path) -> Grid:
    """The one CSV file in an archive."""
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path, limits.FILE_BYTES))) as archive:
            (member,) = (info for info in archive.infolist() if not info.is_dir())
            sheets.check_unpacked(member.file_size, path.name)
            data = archive.read(member)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, ValueError, RuntimeError, EOFError):
        raise InputError(Fault(path.name, "must be a zip archive of one CSV file.")) from None
    _, rows = text.split(text.decode(data, path.name)[0], path.name)
    cells = pd.DataFrame(list(rows), dtype=object)
    return Grid(path.name, cells.set_axis(cells.index + 1))


def _read_own(grid: Grid) -> pd.DataFrame | None:
    """A user's table: a date column, and one column for each factor or tenor."""
    header = grid.header or map(as_text, grid.cells.head(1).to_numpy().flat)
    found = {name: match for name in header if (match := FACTOR_COLUMN.fullmatch(name))}
    if not found:
        return None
    columns: dict[str, Any] = {
        name: (Number | None, Field(None, gt=0)) if match["price"] else (Rate | None, None)
        for name, match in found.items()
    }
    table = parse_table(grid, create_model("Day", __base__=Row, date=(Date, ...), **columns))
    dates = table.frame["date"]
    faults = table.faults + [
        Fault(grid.file, f"{dates[row]:%Y-%m-%d} has a row already. Delete one.", row, "date")
        for row in dates.index[dates.duplicated() & dates.notna()]
    ]
    if faults:
        raise InputError(faults)
    labels = [(match["curve"] or name, match["tenor"] or "") for name, match in found.items()]
    return table.frame.set_index("date").set_axis(pd.MultiIndex.from_tuples(labels), axis=1)
