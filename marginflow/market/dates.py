"""Calendars, tenors and the passage between NumPy's dates and QuantLib's."""

import datetime

import numpy as np
import QuantLib as ql
from numpy.typing import NDArray

_CALENDARS = {
    "weekends": ql.WeekendsOnly(),
    "none": ql.NullCalendar(),
    "US": ql.UnitedStates(ql.UnitedStates.GovernmentBond),
    "UK": ql.UnitedKingdom(),
    "TARGET": ql.TARGET(),
    "JP": ql.Japan(),
}


def business_days(calendar: str, start: datetime.date, days: int) -> NDArray[np.datetime64]:
    """Day 0, which is `start` or the first business day after it, and the `days` that follow."""
    rules = _CALENDARS[calendar]
    found = [rules.adjust(ql.Date.from_date(start))]
    for _ in range(days):
        found.append(rules.advance(found[-1], 1, ql.Days))
    return np.array([day.to_date() for day in found], dtype="datetime64[D]")
