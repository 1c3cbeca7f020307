"""The layouts of the Federal Reserve's, the ECB's, the Bank of England's and Eurostat's files.

Each function says where a grid's series are, or returns None if the grid is not of its kind.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from marginflow.faults import Fault, InputError
from marginflow.scenario.reading import Grid
from marginflow.scenario.reading.words import as_text

_MISSING = ("", "ND", "N/A", "NA", "NC", ":", "-")
_PERCENT = 0.01
Label = tuple[str, str]
"""A series, such as rates.EUR, and its tenor if it has any."""


class Layout(NamedTuple):
    """The data lie below row `header`, with their dates in the first column."""

    header: int
    labels: dict[int, Label]
    """By column."""
    unit: float


def _row_starting(grid: Grid, first: str) -> tuple[int, list[str]]:
    """The number and the cells of the first row that starts with that cell; no cells if none."""
    for number, *cells in grid.cells.head(20).itertuples():
        if cells and as_text(cells[0]) == first:
            return number, [as_text(cell) for cell in cells]
    return 0, []


def _tenor(months: int) -> str:
    return f"{months}M" if months % 12 else f"{months // 12}Y"


def _layout(header: int, labels: dict[int, Label], unit: float = _PERCENT) -> Layout | None:
    return Layout(header, labels, unit) if labels else None


def federal_reserve(grid: Grid) -> Layout | None:
    """Release H.15: Treasury yields at constant maturities."""
    header, cells = _row_starting(grid, "Time Period")
    found = {i: re.fullmatch(r"RIFLGFC([MY])(\d\d)_N\.B", cell) for i, cell in enumerate(cells)}
    return _layout(
        header, {i: ("treasury.USD", f"{int(m[2])}{m[1]}") for i, m in found.items() if m}
    )


def ecb_curve(grid: Grid) -> Layout | None:
    """The Data Portal's spot rates of the euro area's government curve."""
    header, cells = _row_starting(grid, "DATE")
    pattern = r"\(YC\.B\.U2\.EUR\..*\.SR_(?:(\d+)Y)?(?:(\d+)M)?\)$"
    found = {i: re.search(pattern, cell) for i, cell in enumerate(cells)}
    months = {i: 12 * int(m[1] or 0) + int(m[2] or 0) for i, m in found.items() if m}
    return _layout(header, {i: ("rates.EUR", _tenor(count)) for i, count in months.items()})


def ecb_exchange_rates(grid: Grid) -> Layout | None:
    """The euro reference rates, in units per euro."""
    header, cells = _row_starting(grid, "Date")
    if cells[1:3] != ["USD", "JPY"]:
        return None
    return _layout(header, {i: (f"per_euro.{c}", "") for i, c in enumerate(cells) if i and c}, 1)


def bank_of_england(grid: Grid) -> Layout | None:
    """The sheet with the nominal spot curve."""
    header, cells = _row_starting(grid, "years:")
    titles = (as_text(cell) for cell in grid.cells.head(1).to_numpy().flat)
    if "UK nominal spot curve" not in titles:
        return None
    years = {i: float(c) for i, c in enumerate(cells) if re.fullmatch(r"\d+(\.\d+)?", c)}
    return _layout(header, {i: ("rates.GBP", _tenor(round(12 * y))) for i, y in years.items()})


def eurostat(grid: Grid) -> Layout | None:
    """Daily ten-year government yields by country (irt_lt_mcby_d)."""
    header, cells = _row_starting(grid, "GEO (Labels)")
    if not any("bond yields" in cell for cell in _row_starting(grid, "Interest rate")[1]):
        return None
    # Each country's heading also spans the column of flags beside it.
    return _layout(header, {cells.index(c): (f"yield.{c}", "") for c in cells[1:] if c})


PUBLISHERS: tuple[Callable[[Grid], Layout | None], ...] = (
    federal_reserve,
    ecb_curve,
    ecb_exchange_rates,
    bank_of_england,
    eurostat,
)


def read_published(grid: Grid, layout: Layout) -> pd.DataFrame:
    """Decimals by date, with a column for each label. What is marked as missing is NaN."""
    body = grid.cells.loc[layout.header + 1 :]
    cells = body[list(layout.labels)]
    numbers = cells.apply(pd.to_numeric, errors="coerce").astype(float)
    numbers = numbers.where(numbers.abs() < 1e12)
    dates = pd.to_datetime(body[0].map(as_text), format="ISO8601", errors="coerce")

    # Notes and blank lines have neither a date nor a number.
    faults = [
        Fault(grid.file, f'"{as_text(body.at[row, 0])}" is not a date such as 2008-09-15.', row)
        for row in body.index[dates.isna() & numbers.notna().any(axis=1)]
    ]
    faults += [
        Fault(grid.file, f"{dates[row]:%Y-%m-%d} has a row already. Delete one.", row)
        for row in body.index[dates.duplicated() & dates.notna()]
    ]
    for place, label in layout.labels.items():
        unread = cells[place][dates.notna() & numbers[place].isna()].map(as_text)
        faults += [
            Fault(grid.file, f'"{text}" is not a number.', row, " ".join(label).strip())
            for row, text in zip(unread.index, unread, strict=True)
            if text not in _MISSING
        ]
    if faults:
        raise InputError(faults[:20])
    numbers = numbers.set_axis(pd.MultiIndex.from_tuples(layout.labels.values()), axis=1)
    table: pd.DataFrame = numbers[dates.notna()] * layout.unit
    return table.set_axis(pd.DatetimeIndex(dates.dropna()))
