"""Turns one path into result tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from marginflow import ratings
from marginflow.arrays import Flags, Floats
from marginflow.policies.margin import DUST
from marginflow.sim import measures
from marginflow.sim.books import Books, PartyBooks
from marginflow.sim.messages import Reason
from marginflow.sim.network import ACCOUNTS, INITIAL_A
from marginflow.sim.stage import Stage
from marginflow.sim.tables import SCHEMAS

OUTSIDE = "(outside)"
"""In `transfers`: an issuer, a custodian or the currency market."""


class Recorder:
    """Collects columns day by day, with row numbers for names, and labels them at the end."""

    def __init__(self, stage: Stage, path: int, detail: bool) -> None:
        self._stage, self._path, self._detail = stage, path, detail
        self._books = Books(stage)
        self._years = np.append(np.diff(stage.outside.dates).astype(float), 0.0) / 365
        self._columns: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
        self._totals: dict[str, Floats] = defaultdict(lambda: np.zeros(len(stage.dues)))
        self._calls_today = 0
        self._opening_worth = np.zeros(len(stage.dues))
        self._margined: list[Flags] = []

    def record_calls(self, calling: Flags, calls: int, **figures: Floats | Flags) -> None:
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
            self._record_parties(books)
            self._record_detail()
        self._margined.append(self._stage.live & ~self._stage.terminated)
        self._calls_today = 0
        for dues in self._stage.dues:
            dues.called = 0.0

    def tables(self) -> dict[str, pa.Table]:
        """The finished path's tables; those with no rows are left out."""
        stage = self._stage
        self._record_events()
        self._record_transfers()
        if stage.network.model_margin.any():
            backtest = stage.outside.initial_margin.backtest(np.array(self._margined))
            self._add("backtest", **backtest._asdict())
        self._add(
            "outcomes",
            party=np.arange(len(stage.dues)),
            credit_loss=stage.history.credit_loss,
            other_loss=stage.history.other_loss,
            defaulted=stage.defaulted,
            weight=np.full(len(stage.dues), stage.outside.credit.weight),
            **self._totals,
        )
        labels = self._labels()
        return {name: self._table(name, labels) for name in self._columns}

    def _record_system(self, books: PartyBooks) -> None:
        collateral, reused = books.posted.sum(), books.reused.sum()
        source, stage = collateral - reused, self._stage
        by_slot = (stage.settlement.settled @ stage.prices).reshape(-1, ACCOUNTS)
        self._add_today(
            "system",
            calls=[self._calls_today if self._stage.clock.day else 0],
            margin_called=[books.margin_called.sum()],
            collateral=[collateral],
            initial_margin=[by_slot[:, INITIAL_A:].sum()],
            reused=[reused],
            velocity=[collateral / source if source > DUST + 1e-12 * collateral else np.nan],
            exposure=[np.abs(stage.values()).sum()],
            unsecured=[books.unsecured.sum()],
            liquidity_need=[books.liquidity_need.sum()],
            shortfall=[books.shortfall.sum()],
        )

    def _record_parties(self, books: PartyBooks) -> None:
        worth = measures.net_worth(self._stage)
        if self._stage.clock.day == 0:
            self._opening_worth = worth
        self._add_today(
            "liquidity",
            party=np.arange(len(worth)),
            **books._asdict(),
            downgrade_outflow=measures.downgrade_outflow(self._stage),
            profit=worth - self._opening_worth,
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
        self._add_today(
            "prices",
            asset=np.arange(len(stage.prices)),
            price=stage.prices.copy(),
            price_impact=-np.expm1(-stage.price_impact[stage.clock.day]),
            extra_haircut=stage.extra_haircut,
        )
        if intensities := stage.outside.credit.intensities():
            self._add_today("intensities", event=[*intensities], intensity=[*intensities.values()])

    def _record_events(self) -> None:
        stage = self._stage
        defaults = stage.history.rows["defaults"]
        triggers = {row["party"]: row["trigger"] for row in defaults}
        for row in defaults:
            row["round"] = _round(row["party"], triggers)
            row["open_agreements"] = (
                ~stage.closed[stage.network.agreements_of[row["party"]]]
            ).sum()
        for table, rows in stage.history.rows.items():
            if rows:
                self._add(table, **{name: [row[name] for row in rows] for name in rows[0]})

    def _record_transfers(self) -> None:
        stage = self._stage
        if journal := stage.settlement.journal:
            columns = np.frombuffer(journal).reshape(-1, 7).T
            day, sender, receiver, asset, agreement, reason = np.delete(columns, 4, 0).astype(int)
            quantity = columns[4]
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

    def _add_today(self, table: str, **columns: Any) -> None:
        if rows := len(next(iter(columns.values()))):
            self._add(table, date=np.full(rows, self._stage.clock.day), **columns)

    def _labels(self) -> dict[str, pa.Array]:
        """For each column that is collected as row numbers, what those numbers stand for."""
        network = self._stage.network

        def text(names: Sequence[str | None], *columns: str) -> dict[str, pa.Array]:
            return dict.fromkeys(columns, pa.array(names, pa.string()))

        parties = [party.name for party in network.parties] + [OUTSIDE, None]
        scale = [ratings.symbol(notch) or None for notch in range(len(ratings.SCALE) + 1)]
        return {
            "date": pa.array(self._stage.outside.dates.astype("datetime64[ms]")),
            **text(parties, "party", "counterparty", "sender", "receiver", "poster", "holder"),
            **text(parties, "ccp", "defaulter", "trigger"),
            **text(["a", "b"], "side"),
            **text([agreement.name for agreement in network.agreements] + [None], "agreement"),
            **text([*network.assets, None], "asset"),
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


def _round(party: int, triggers: Mapping[int, int]) -> int:
    """1 for a default that no other default triggered, 2 for one that it triggered, and so on."""
    chain = [party]
    while (trigger := triggers[chain[-1]]) in triggers and trigger not in chain:
        chain.append(trigger)
    return len(chain)
