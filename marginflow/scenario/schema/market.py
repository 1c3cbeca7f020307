"""The tables and settings that describe assets, trades and the market."""

from typing import Literal

from pydantic import Field

from marginflow.scenario.schema.fields import (
    Amount,
    Count,
    Currency,
    Date,
    Name,
    Number,
    Rate,
    Row,
    Section,
    Share,
    Tenor,
)


class Asset(Row):
    """The assets that can be collateral. One named like a currency is cash, and needs no row."""

    key = ("asset",)

    asset: Name
    """Its name."""
    currency: Currency | None = None
    """The currency of its price. Empty: the scenario's."""
    issuer: Name | None = None
    """Its issuer. If that is a party, the price follows the party's credit."""
    price: Amount | None = None
    """The price of one unit on day 0. Empty: a bond's price off the curve, otherwise 1."""
    coupon: Rate = Field(0.0, ge=0, lt=1)
    """A bond's yearly coupon."""
    maturity: Date | None = None
    """A bond's maturity. An asset with one moves with the curve."""
    cost: Rate | None = Field(None, gt=-1, lt=1)
    """The yearly cost of giving up one unit of market value. Empty: 0, or for cash the party's
    `funding_spread`."""
    lcr_haircut: Share | None = None
    """Its haircut as a high-quality liquid asset. Empty: 1 (it is not one), or 0 for cash."""
    repo_haircut: Share | None = None
    """Its haircut in the repo market."""
    repo_spread: Rate | None = None
    """Its repo rate over the overnight rate."""


class Trade(Row):
    """The trades in each netting set."""

    key = ("trade",)

    trade: Name
    """Its name."""
    agreement: Name
    """Its netting set."""
    type: Literal["swap"]
    """The product."""
    currency: Currency | None = None
    """Empty: the scenario's."""
    notional: Amount
    """In `currency`."""
    start: Date
    """The first day of accrual."""
    maturity: Date
    """The last."""
    rate: Rate
    """The fixed rate."""
    side: Literal["pay", "receive"]
    """What `party_a` does on the fixed leg."""
    fixed_frequency: Tenor = "6M"
    """The fixed leg's period."""
    float_frequency: Tenor = "3M"
    """The floating leg's period."""
    fixed_day_count: Literal["30/360", "ACT/360", "ACT/365"] = "30/360"
    """The fixed leg's day count."""
    float_day_count: Literal["30/360", "ACT/360", "ACT/365"] = "ACT/360"
    """The floating leg's day count."""


class Quote(Row):
    """The quotes from which day 0's curves are built. With none, rates are zero."""

    key = ("currency", "quote", "tenor")

    currency: Currency | None = None
    """Empty: the scenario's."""
    tenor: Tenor
    """Such as 3M or 10Y."""
    rate: Rate
    """The quoted rate."""
    quote: Literal["zero", "par"] = "zero"
    """`zero` is continuous, ACT/365."""


class Value(Row):
    """Values from your own pricing system, added to those of the agreement's trades."""

    key = ("agreement", "path", "date")

    date: Date
    """The value holds from this day until the next row."""
    agreement: Name
    """The netting set."""
    value: Number
    """To `party_a`."""
    path: Count | None = None
    """Empty: every path."""


class Price(Row):
    """Your own prices for assets."""

    key = ("asset", "path", "date")

    date: Date
    """The price holds from this day until the next row."""
    asset: Name
    """The asset."""
    price: Amount
    """Of one unit, in the asset's currency."""
    path: Count | None = None
    """Empty: every path."""


class HullWhite(Section):
    """One currency's short rate."""

    mean_reversion: Rate = Field(ge=0)
    """A year."""
    volatility: Rate = Field(ge=0)
    """Absolute, a year: 0.01 is 100 bp."""


class MarketSettings(Section):
    """How the market moves. With nothing set, the curves' forwards come true."""

    history: tuple[str, ...] = ()
    """Published files to replay, relative to `scenario.toml`."""
    rates: dict[Currency, HullWhite] = Field(default_factory=dict)
    """Hull-White parameters by currency."""


TABLES: dict[str, type[Row]] = {
    "assets": Asset,
    "trades": Trade,
    "curves": Quote,
    "values": Value,
    "prices": Price,
}
