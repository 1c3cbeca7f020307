import pytest

from marginflow import Scenario

SWAP = {
    "type": "swap",
    "notional": 1e7,
    "start": "2025-01-06",
    "maturity": "2030-01-06",
    "rate": 0.03,
    "side": "pay",
    "fixed_frequency": "1Y",
    "float_frequency": "6M",
}
FLOW = {"type": "cash_flow", "notional": 1e6, "maturity": "2027-01-06", "side": "receive"}


@pytest.fixture(scope="session")
def deal():
    """Agreements between Bank and Client, with margin that moves at once, on a flat 3% curve.

    `sets` gives each agreement's terms, and under `trade` what differs from a five-year swap, or
    under `flow` from one million that Bank receives after two years.
    """

    def build(sets, settings=None, bank=None, client=None, **tables):
        agreements, trades = [], list(tables.pop("trades", []))
        for name, terms in sets.items():
            terms = dict(terms)
            trade = FLOW | terms.pop("flow") if "flow" in terms else SWAP | terms.pop("trade", {})
            trades.append({"trade": name, "agreement": name} | trade)
            usual = {"party_a": "Bank", "party_b": "Client", "settlement_lag": 0}
            agreements.append(usual | {"agreement": name, "close_out_days": 0} | terms)
        parties = [
            {"party": "Bank", "kind": "dealer", "hazard_rate": 0.01} | (bank or {}),
            {"party": "Client", "kind": "client", "hazard_rate": 0.02} | (client or {}),
            *tables.pop("parties", []),
        ]
        base = {"format": 1, "start": "2025-01-06", "days": 0, "calendar": "none"}
        tables.setdefault("curves", [{"tenor": "1Y", "rate": 0.03}])
        return Scenario.from_tables(
            base | (settings or {}), parties=parties, agreements=agreements, trades=trades, **tables
        )

    return build


@pytest.fixture(scope="session")
def hull_white():
    return {"market.rates.USD": {"mean_reversion": 0.03, "volatility": 0.01}}


@pytest.fixture(scope="session")
def read():
    """A table's figures for one party, by agreement, framework and measure."""

    def figures(table, party="Bank", column="amount"):
        rows = table[table["party"] == party]
        return rows.set_index(["agreement", "framework", "measure"])[column].sort_index()

    return figures
