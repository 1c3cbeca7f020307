"""A table of trades as a book of claims."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from marginflow.arrays import Floats
from marginflow.market.products.book import Book, Claims
from marginflow.market.products.cds import Covers, DefaultSwaps
from marginflow.market.products.fixings import Fixings
from marginflow.market.products.legs import Legs
from marginflow.market.products.options import Options, Rights
from marginflow.market.products.swaptions import Swaption
from marginflow.market.schedules import coupon_periods

_USUAL_TERMS: dict[str, tuple[str, dict[str, str]]] = {
    "fixed_frequency": ("6M", {"ois": "1Y", "cds": "3M"}),
    "float_frequency": ("3M", {"ois": "1Y"}),
    "fixed_day_count": ("30/360", {"ois": "ACT/360", "cds": "ACT/360"}),
    "float_day_count": ("ACT/360", {}),
}
"""Each convention's default, and the types of trade that have another."""
_BATCH = 4000
"""Netting sets are merged about this many trades at a time, which bounds the memory it takes."""


def conventions(trades: pd.DataFrame) -> dict[str, list[str]]:
    """The columns of frequencies and day counts, with the defaults written out."""
    kinds = trades["type"].tolist()
    return {
        column: [
            given if isinstance(given, str) else others.get(kind, usual)
            for given, kind in zip(trades[column].tolist(), kinds, strict=True)
        ]
        for column, (usual, others) in _USUAL_TERMS.items()
    }


@dataclass(frozen=True)
class BookKeeper:
    """Turns trades into claims. Any grouping of trades into netting sets can be booked."""

    fixings: Fixings
    currency: str
    """Of a trade that names none."""
    spread_currencies: frozenset[str]
    """Those with a collateral spread."""
    issuers: Mapping[str, str]
    """By asset."""
    cds_settlement: float
    """Years from a default to the payout."""

    def book(self, trades: pd.DataFrame, size: int) -> Book:
        """`trades` is the scenario's table with each netting set, below `size`, in `holder`."""
        trades = trades.assign(
            currency=trades["currency"].fillna(self.currency),
            other_currency=trades["other_currency"].fillna(self.currency),
            sign=np.where(trades["side"].isin(["receive", "buy"]), 1.0, -1.0),
            **conventions(trades),
        )
        trades["notional"] *= trades["sign"]
        trades["other_notional"] *= -trades["sign"]
        contingent = {
            "cds": self._default_swaps,
            "option": self._options,
            "swaption": self._swaptions,
        }
        claims: list[Claims] = []
        for kind, rows in trades[trades["type"].isin(contingent)].groupby("type"):
            claims += contingent[str(kind)](rows)
        linear = trades[~trades["type"].isin(contingent)]
        batches = np.cumsum(np.bincount(linear["holder"])) // _BATCH
        for _, rows in linear.groupby(batches[linear["holder"]]):
            claims += self._linear(rows)
        return Book(size, claims)

    def _linear(self, trades: pd.DataFrame) -> list[Claims]:
        legs = Legs(self.fixings)
        for kind, rows in trades.groupby("type"):
            match kind:
                case "swap" | "ois":
                    legs.add_interest(_swap_legs(rows))
                case "cash_flow":
                    self._pay(legs, rows, "maturity", rows["notional"])
                case "fx_forward":
                    for side in (rows, _other_side(rows)):
                        self._pay(legs, side, "maturity", side["notional"])
                case "cross_currency_swap":
                    self._cross_currency(legs, rows)
                case _:
                    raise ValueError(f"A trade of type {kind!r} cannot be booked.")
        return legs.claims(self.spread_currencies)

    def _times(self, dates: "pd.Series[Any]") -> Floats:
        clock = self.fixings.clock
        return clock.times(clock.adjust(dates))

    def _pay(self, legs: Legs, rows: pd.DataFrame, date: str, amount: "pd.Series[Any]") -> None:
        for currency, same in rows.assign(amount=amount).groupby("currency"):
            holder, due = same["holder"].to_numpy(), self._times(same[date])
            legs.pay(str(currency), holder, due, same["amount"].to_numpy())

    def _cross_currency(self, legs: Legs, rows: pd.DataFrame) -> None:
        resets = rows["resets"]
        for side in (rows, _other_side(rows[~resets])):
            legs.add_interest(_currency_legs(side))
            self._pay(legs, side, "start", -side["notional"])
            self._pay(legs, side, "maturity", side["notional"])
        resetting = _currency_legs(_other_side(rows[resets]))
        anchors = {"anchor": rows["currency"][resets], "anchor_notional": -rows["notional"][resets]}
        legs.add_resetting(resetting.assign(**anchors))

    def _default_swaps(self, rows: pd.DataFrame) -> Iterator[Claims]:
        clock = self.fixings.clock
        for (currency, name), same in rows.groupby(["currency", "underlying"]):
            periods = coupon_periods(clock, _leg(same, "fixed"))
            holder, notional, rate = (
                same[column].to_numpy()[periods.leg] for column in ("holder", "notional", "rate")
            )
            start, end = clock.times(periods.start), clock.times(periods.end)
            columns = holder, start, end, notional, notional * rate * periods.accrual
            if (end > 0).any():
                covers = Covers._make(column[end > 0] for column in columns)
                yield DefaultSwaps(str(currency), str(name), covers, self.cds_settlement)

    def _options(self, rows: pd.DataFrame) -> Iterator[Claims]:
        rows = rows[self._times(rows["maturity"]) > 0]
        for (currency, asset), same in rows.groupby(["currency", "underlying"]):
            rights = Rights(
                same["holder"].to_numpy(),
                self._times(same["maturity"]),
                same["strike"].to_numpy(),
                np.where(same["right"] == "call", 1.0, -1.0),
                same["notional"].to_numpy(),
            )
            yield Options(str(currency), str(asset), self.issuers.get(str(asset)), rights)

    def _swaptions(self, rows: pd.DataFrame) -> Iterator[Claims]:
        receives = np.where(rows["right"] == "receiver", 1, -1)
        swaps = _swap_legs(rows.assign(notional=rows["notional"].abs() * receives))
        expiries = self._times(rows["expiry"].fillna(rows["start"]))
        for (row, trade), expiry in zip(rows.iterrows(), expiries, strict=True):
            legs = Legs(self.fixings)
            legs.add_interest(swaps.loc[[row]])
            currency = trade["currency"]
            swap = legs.flows(currency, currency in self.spread_currencies)
            yield Swaption(swap, expiry, trade["sign"], trade["settlement"] != "cash")


def _leg(rows: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The trades' fixed or float leg, received on a positive notional."""
    floating = kind == "float"
    return rows[["holder", "currency", "notional", "start", "maturity"]].assign(
        frequency=rows[f"{kind}_frequency"],
        day_count=rows[f"{kind}_day_count"],
        rate=rows["spread"].fillna(0.0) if floating else rows["rate"],
        floating=floating,
        overnight=floating & (rows["overnight"] | (rows["type"] == "ois")),
    )


def _swap_legs(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([_leg(rows, "fixed"), _leg(rows, "float").assign(notional=-rows["notional"])])


def _currency_legs(rows: pd.DataFrame) -> pd.DataFrame:
    fixed = rows["rate"].notna()
    return pd.concat([_leg(rows[fixed], "fixed"), _leg(rows[~fixed], "float")])


def _other_side(rows: pd.DataFrame) -> pd.DataFrame:
    """Two-currency trades with their other currency's terms in the first one's columns."""
    terms = ("currency", "notional", "rate", "spread")
    return rows.assign(**{term: rows[f"other_{term}"] for term in terms})
