"""The prices and income of the assets that can be collateral."""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from marginflow.arrays import Floats
from marginflow.market.dates import Clock, add_length, as_dates, tenor_length, tenor_years
from marginflow.market.products.cds import mid_point
from marginflow.market.view import View


@dataclass(frozen=True, eq=False)
class Bond:
    """The cash flows of one unit of face that are still to come on day 0."""

    due: Floats
    amounts: Floats
    spread: float = 0.0
    """A constant yield over the curve and the issuer's credit, which fits a quoted price."""

    @classmethod
    def paying(cls, clock: Clock, coupon: float, frequency: str, maturity: datetime.date) -> "Bond":
        """Coupons fall every `frequency`, counted back from `maturity`, which is after day 0."""
        months, days = tenor_length(frequency)
        back = np.arange(int(clock.times(maturity) / tenor_years(frequency)) + 2, -1, -1)
        dates = add_length(as_dates(maturity), -back * months, -back * days)
        due = clock.times(clock.adjust(dates, "following"))
        amounts = coupon * tenor_years(frequency) + (back == 0)
        return cls(due[due > 0], amounts[due > 0])

    def price(self, view: View, currency: str, issuer: str | None) -> Floats:
        """Dirty, [time, path]. A default pays the issuer's recovery on the face amount."""

        def discount(maturities: Floats) -> Floats:
            years = np.maximum(maturities - view.times, 0)[:, :, None]
            logs = view.log_overnight(currency, maturities) - self.spread * years
            return np.exp(logs) * view.before(self.due)

        worth = self.amounts[:, None, None] * discount(self.due[:, None])
        if issuer:
            begins, middle = mid_point(view, np.append(0.0, self.due[:-1]), self.due)
            survives = view.survival(issuer, self.due[:, None])
            recovered = view.factors.credit(issuer).recovery * discount(middle)
            worth = worth * survives + recovered * (view.survival(issuer, begins) - survives)
        return np.asarray(worth.sum(axis=0))

    def priced_at(self, price: float, today: View, currency: str, issuer: str | None) -> "Bond":
        """This bond with the spread that gives it that price. Raises ValueError if none does."""
        from scipy.optimize import brentq  # slow to import, and often not needed

        def gap(spread: float) -> float:
            return float(replace(self, spread=spread).price(today, currency, issuer)[0, 0]) - price

        return replace(self, spread=brentq(gap, -0.5, 1000, xtol=1e-14, maxiter=500))


@dataclass(frozen=True)
class Security:
    """Cash, a bond, an equity, or an asset whose price stands still."""

    name: str
    currency: str
    issuer: str | None = None
    price: float = 1.0
    """Of an asset that stands still."""
    bond: Bond | None = None

    def prices(self, view: View) -> Floats:
        """[time, path], in the scenario's currency."""
        factors = view.factors
        if self.name == self.currency:
            return np.broadcast_to(view.spot(self.name), view.shape)
        price, face = np.full(view.shape, self.price), self.price
        if self.name in factors.model.equities:
            price, face = view.spot(self.name), 0.0
        else:
            if self.bond:
                face = 1.0
                for part, block in view.blocks(len(self.bond.due)):
                    price[part] = self.bond.price(block, self.currency, self.issuer)
            price = factors.quoted(self.name, view.rows, price)
        redeemed = self.bond.due[-1] if self.bond else np.inf
        price = price * (view.times < redeemed)[:, None]
        if self.issuer:
            credit = factors.credit(self.issuer)
            in_default = ~view.alive(self.issuer) & (credit.default_time <= redeemed)
            price = np.where(in_default, face * credit.recovery, price)
        return np.broadcast_to(price * view.spot(self.currency), view.shape)

    def income(self, view: View) -> Floats:
        """[time, path], in its own currency: what fell due after the time before, up to each."""
        income = np.zeros((len(view.times) + 1, view.shape[1]))
        if self.bond:
            due, amounts = self.bond.due, self.bond.amounts[:, None]
            if self.issuer:
                amounts = amounts * (due[:, None] < view.factors.credit(self.issuer).default_time)
            np.add.at(income, np.searchsorted(view.times, due), amounts)
            income[0] = 0
        return income[:-1]
