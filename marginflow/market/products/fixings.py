"""Floating rates: what was fixed before day 0, and the basis on what is still to be fixed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from marginflow.arrays import Dates, Floats
from marginflow.market.curves import Curve
from marginflow.market.dates import Clock, as_dates, tenor_years


@dataclass
class Fixings:
    """A past fixing comes from the table, or else from history, or else from day 0's market."""

    clock: Clock
    table: pd.DataFrame
    """date, currency, and either index and rate, or price."""
    discount: Mapping[str, Curve]
    """Day 0's, by currency."""
    projections: Mapping[str, Mapping[float, Curve]]
    """Day 0's, by currency and tenor in years."""
    spots: Mapping[str, float]
    past_curve: Callable[[str, np.datetime64], Curve | None]
    past_spot: Callable[[str, np.datetime64], float | None]
    guessed: dict[str, np.datetime64] = field(default_factory=dict)
    """What had to be taken from day 0's market, such as "USD 3M", and the earliest such date."""

    def basis(self, currency: str, index: str, start: Floats, end: Floats) -> Floats:
        """How many times more a floating rate grows over each period than the overnight rate."""
        projection = self.projections.get(currency, {}).get(tenor_years(index))
        if projection is None:
            return np.ones(len(start))
        gap = projection - self.discount[currency]
        return np.exp(gap(start) - gap(end))

    def growth(
        self, currency: str, index: str, start: Dates, end: Dates, accrual: Floats
    ) -> Floats:
        """One plus the interest of periods that start by day 0; NaN if day 0's curve sets it."""
        rows = self.table[(self.table["currency"] == currency) & self.table["index"].notna()]
        rows = rows[rows["index"].map(tenor_years) == tenor_years(index)]
        growth = 1 + _on(rows, "rate", start) * accrual
        years = (end - start).astype(np.float64) / 365
        missing = np.isnan(growth) & (start < as_dates(self.clock.start))
        for date in np.unique(start[missing]):
            curve = self.past_curve(currency, date)
            if curve is None:
                curve = self.discount[currency]
                self._guess(f"{currency} {'overnight' if index == '1D' else index}", date)
            now = missing & (start == date)
            growth[now] = np.exp(-curve(years[now]))
        return growth * np.where(missing, self.basis(currency, index, 0 * years, years), 1)

    def compounded(self, currency: str, start: Dates, day_count: str) -> Floats:
        """What one unit has grown to at overnight rates, from each start to day 0."""
        days = self.clock.days_since(start.min())
        accrual = np.diff(days).astype(np.float64) / (365 if day_count == "ACT/365" else 360)
        daily = np.append(self.growth(currency, "1D", days[:-1], days[1:], accrual), 1)
        return np.cumprod(daily[::-1])[::-1][np.searchsorted(days, start)]

    def spot(self, currency: str, dates: Dates) -> Floats:
        """A currency's price in the scenario's on past dates."""
        rows = self.table[(self.table["currency"] == currency) & self.table["price"].notna()]
        prices = _on(rows, "price", dates)
        for date in np.unique(dates[np.isnan(prices)]):
            past = self.past_spot(currency, date)
            if past is None:
                self._guess(f"{currency} exchange", date)
            prices[dates == date] = past or self.spots[currency]
        return prices

    def _guess(self, what: str, date: np.datetime64) -> None:
        self.guessed[what] = min(date, self.guessed.get(what, date))


def _on(rows: pd.DataFrame, column: str, dates: Dates) -> Floats:
    """A column's entry on each date, or NaN."""
    by_day = pd.Series(rows[column].to_numpy(float), as_dates(rows["date"]).astype(np.int64))
    return by_day.groupby(level=0).last().reindex(dates.astype(np.int64)).to_numpy(copy=True)
