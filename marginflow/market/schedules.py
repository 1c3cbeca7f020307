"""Coupon periods and day counts, for a whole book at once.

QuantLib builds one schedule at a time, which is too slow for 100,000 trades. These follow its
rules, with its holidays.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from marginflow.arrays import Dates, Floats, Ints
from marginflow.market.dates import Clock, add_length, as_dates, tenor_length


class Periods(NamedTuple):
    """The periods of many legs, leg after leg."""

    leg: Ints
    """The position of each period's leg."""
    start: Dates
    end: Dates
    accrual: Floats
    """In years, by the leg's day count."""


def coupon_periods(clock: Clock, legs: pd.DataFrame) -> Periods:
    """Periods that run forward from `start` by `frequency` to `maturity`, modified following."""
    first, last = as_dates(legs["start"]), as_dates(legs["maturity"])
    which, tenors = pd.factorize(legs["frequency"])
    lengths = np.array([tenor_length(tenor) for tenor in tenors], dtype=np.int64).reshape(-1, 2)
    months, days = lengths[which].T
    span = np.where(
        months > 0,
        (last.astype("datetime64[M]") - first.astype("datetime64[M]")).astype(np.int64),
        (last - first).astype(np.int64),
    )
    counts = span // (months + days) + 2
    leg = np.repeat(np.arange(len(legs)), counts)
    step = np.arange(len(leg)) - np.repeat(np.cumsum(counts) - counts, counts)
    unadjusted = add_length(first[leg], step * months[leg], step * days[leg])
    dates = clock.adjust(np.minimum(unadjusted, last[leg]))
    real = (leg[1:] == leg[:-1]) & (dates[1:] > dates[:-1])
    leg, start, end = leg[:-1][real], dates[:-1][real], dates[1:][real]

    day_count = legs["day_count"].to_numpy()
    accrual = (end - start).astype(np.float64) / np.where(day_count == "ACT/365", 365, 360)[leg]
    thirty = (day_count == "30/360")[leg]
    accrual[thirty] = _thirty_360(start[thirty], end[thirty])
    return Periods(leg, start, end, accrual)


def _thirty_360(start: Dates, end: Dates) -> Floats:
    """The bond basis."""
    start_month, end_month = start.astype("datetime64[M]"), end.astype("datetime64[M]")
    start_day = np.minimum((start - start_month).astype(np.int64) + 1, 30)
    end_day = (end - end_month).astype(np.int64) + 1
    end_day = np.where(start_day == 30, np.minimum(end_day, 30), end_day)
    days: Floats = 30 * (end_month - start_month).astype(np.float64) + end_day - start_day
    return days / 360
