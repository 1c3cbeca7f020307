"""Turns one path into result tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from marginflow import ratings
from marginflow.arrays import Dates, Flags, Floats
from marginflow.policies.margin import DUST
from marginflow.sim.books import Books, PartyBooks
from marginflow.sim.messages import Reason
from marginflow.sim.network import ACCOUNTS, INITIAL_A
from marginflow.sim.stage import Stage
from marginflow.sim.tables import SCHEMAS

OUTSIDE = "(outside)"
"""In `transfers`: an issuer, a custodian or the currency market."""


class Recorder:
    """Collects columns day by day, with row numbers for names, and labels them at the end."""

    def __init__(self, stage: Stage, dates: Dates, path: int, detail: bool) -> None:
        self._stage, self._dates, self._path, self._detail = stage, dates, path, detail
        self._books = Books(stage)
        self._years = np.append(np.diff(dates).astype(float), 0.0) / 365
        self._columns: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
        self._totals: dict[str, Floats] = defaultdict(lambda: np.zeros(len(stage.dues)))
        self._calls_today = 0

    def record_calls(self, calling: Flags, calls: int, **figures: Floats) -> None:
        """Keep the arithmetic of today's calls, as [agreement] arrays."""
        self._calls_today = calls
        if self._detail:
            rows = np.flatnonzero(calling)
            self._add_today("calls", agreement=rows, **{k: v[rows] for k, v in figures.items()})

    def record_day(self) -> None:
        books = self._books.parties(self._years[self._stage.clock.day])
        totals = self._totals
        for peak, today in (
            ("liquidity_need", books.liquidity_need),
            ("shortfall", books.shortfall),
        ):
            totals[f"peak_{peak}"] = np.maximum(totals[f"peak_{peak}"], today)
        totals["funding_cost"] += books.funding_cost
        totals["margin_called"] += books.margin_called
        self._record_system(books)
        if self._detail:
            self._add_today("liquidity", party=np.arange(len(books.cash)), **books._asdict())
            self._record_detail()
        self._calls_today = 0
        for dues in self._stage.dues:
            dues.called = 0.0

    def tables(self) -> dict[str, pa.Table]:
        """The finished path's tables; those with no rows are left out."""
        self._record_events()
        stage, network = self._stage, self._stage.network
        credit_loss = np.zeros(len(network.parties))
        for loss in stage.losses:
            credit_loss[loss.party] += loss.amount
        self._add(
            "outcomes",
            party=np.arange(len(credit_loss)),
            credit_loss=credit_loss,
            defaulted=stage.defaulted,
            **self._totals,
        )
        labels = self._labels()
        return {name: self._table(name, labels) for name in self._columns}

    def _record_system(self, books: PartyBooks) -> None:
        collateral, reused = books.posted.sum(), books.reused.sum()
        source = collateral - reused
        self._add_today(
            "system",
            calls=[self._calls_today if self._stage.clock.day else 0],
            margin_called=[books.margin_called.sum()],
            collateral=[collateral],
            reused=[reused],
            velocity=[collateral / source if source > DUST + 1e-12 * collateral else np.nan],
            exposure=[np.abs(self._books.values()).sum()],
            unsecured=[books.unsecured.sum()],
            liquidity_need=[books.liquidity_need.sum()],
            shortfall=[books.shortfall.sum()],
        )

    def _record_detail(self) -> None:
        stage, network = self._stage, self._stage.network
        rows = np.flatnonzero(~stage.closed)
        figures = self._books.agreements()._asdict()
        self._add_today("balances", agreement=rows, **{k: v[rows] for k, v in figures.items()})

        held = stage.settlement.settled * stage.prices
        accounts, assets = np.nonzero(held > DUST + 1e-13 * held.max(initial=0.0))
        self._add_today(
            "positions",
            agreement=accounts // ACCOUNTS,
            account=(accounts % ACCOUNTS >= INITIAL_A).astype(int),
            poster=network.poster[accounts],
            holder=network.holder[accounts],
            asset=assets,
            quantity=stage.settlement.settled[accounts, assets],
            market_value=held[accounts, assets],
            haircut=1 - stage.counts[accounts, assets],
            segregated=network.segregated[accounts],
            reusable=network.reusable[accounts] * held[accounts, assets],
        )
        self._add_today("prices", asset=np.arange(len(stage.prices)), price=stage.prices.copy())
        if intensities := stage.credit.intensities():
            self._add_today("intensities", event=[*intensities], intensity=[*intensities.values()])

    def _record_events(self) -> None:
        stage = self._stage
        for day, party, cause in stage.defaults:
            still_open = (~stage.closed[stage.network.agreements_of[party]]).sum()
            self._add_row(
                "defaults", date=day, party=party, cause=cause, open_agreements=still_open
            )
        for day, party, old, new, cause in stage.rating_changes:
            self._add_row(
                "rating_changes",
                date=day,
                party=party,
                old_rating=old,
                new_rating=new,
                notches=0 if old == ratings.UNRATED else old - new,
                cause=cause,
            )
        for loss in sorted(stage.losses):
            self._add_row("losses", date=loss.day, **loss._asdict())
        if journal := stage.settlement.journal:
            day, sender, receiver, asset, quantity, agreement, reason = map(
                np.array, zip(*journal, strict=True)
            )
            self._add(
                "transfers",
                date=day,
                sender=sender,
                receiver=receiver,
                asset=asset,
                quantity=quantity,
                agreement=agreement,
                reason=reason,
                market_value=quantity * stage.market.prices[day, asset],
            )

    def _add(self, table: str, **columns: Any) -> None:
        for name, values in columns.items():
            self._columns[table][name].append(values)

    def _add_row(self, table: str, **cells: Any) -> None:
        self._add(table, **{name: [cell] for name, cell in cells.items()})

    def _add_today(self, table: str, **columns: Any) -> None:
        if rows := len(next(iter(columns.values()))):
            self._add(table, date=np.full(rows, self._stage.clock.day), **columns)

    def _labels(self) -> dict[str, pa.Array]:
        """For each column that is collected as row numbers, what those numbers stand for."""
        network = self._stage.network

        def text(names: Sequence[str | None], *columns: str) -> dict[str, pa.Array]:
            return dict.fromkeys(columns, pa.array(names, pa.string()))

        parties = [party.name for party in network.parties] + [OUTSIDE]
        scale = [ratings.symbol(notch) or None for notch in range(len(ratings.SCALE) + 1)]
        return {
            "date": pa.array(self._dates.astype("datetime64[ms]")),
            **text(parties, "party", "counterparty", "sender", "receiver", "poster", "holder"),
            **text([agreement.name for agreement in network.agreements] + [None], "agreement"),
            **text(network.assets, "asset"),
            **text([reason.name.lower() for reason in Reason], "reason"),
            **text(["variation", "initial"], "account"),
            **text(scale, "old_rating", "new_rating"),
        }

    def _table(self, name: str, labels: Mapping[str, pa.Array]) -> pa.Table:
        columns = {key: np.concatenate(parts) for key, parts in self._columns[name].items()}
        rows = len(next(iter(columns.values())))
        arrays = {"path": np.full(rows, self._path)} | {
            key: labels[key].take(values % len(labels[key])) if key in labels else values
            for key, values in columns.items()
        }
        return pa.table({key: arrays[key] for key in SCHEMAS[name].names}, schema=SCHEMAS[name])
