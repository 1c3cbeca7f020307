import datetime

import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from marginflow.market.dates import CALENDARS, Clock, business_days
from marginflow.market.schedules import coupon_periods

DAY_COUNTS = {
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "ACT/360": ql.Actual360(),
    "ACT/365": ql.Actual365Fixed(),
}
MONTH_ENDS = [day.date() for day in pd.date_range("2023-01-01", periods=24, freq="ME")]
STARTS = st.dates(datetime.date(2000, 1, 1), datetime.date(2040, 1, 1))


@settings(max_examples=150)
@given(
    STARTS | st.sampled_from(MONTH_ENDS),
    st.integers(10, 1500),
    st.sampled_from(["2W", "1M", "3M", "6M", "1Y"]),
    st.sampled_from(list(DAY_COUNTS)),
    st.sampled_from(list(CALENDARS)),
)
def test_periods_and_accruals_are_quantlibs(start, days, frequency, day_count, calendar):
    maturity = start + datetime.timedelta(days)
    leg = {"start": start, "maturity": maturity, "frequency": frequency, "day_count": day_count}
    ours = coupon_periods(Clock(start, calendar), pd.DataFrame([leg]))
    rules = ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Forward, False
    ends = ql.Date.from_date(start), ql.Date.from_date(maturity)
    theirs = list(ql.Schedule(*ends, ql.Period(frequency), CALENDARS[calendar], *rules))
    assert [ours.start[0].item(), *ours.end.tolist()] == [day.to_date() for day in theirs]
    accruals = map(DAY_COUNTS[day_count].yearFraction, theirs, theirs[1:])
    assert ours.accrual == pytest.approx(list(accruals), abs=1e-14)


def test_business_days_skip_weekends_and_holidays():
    days = business_days("US", datetime.date(2008, 10, 9), 2)
    assert days.astype(str).tolist() == ["2008-10-09", "2008-10-10", "2008-10-14"]
