"""What each side of an agreement has posted, and is owed beyond its collateral, day by day."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from marginflow.report.run import Run

_KEY = ["path", "date", "agreement"]


def claims(run: Run, **among: Collection[Any]) -> pd.DataFrame:
    """Two rows for each chosen row of `balances`, one from each side.

    The columns are `path`, `date`, `agreement`, `party`, `counterparty`, and the party's `value`,
    `posted` and `unsecured`, at market value. `unsecured` adds up to that of `system`.
    """
    balances = run.read("balances", "path date agreement value unpaid", **among)
    balances = balances.join(run.agreements[["party_a", "party_b"]], on="agreement")
    positions = run.read("positions", "path date agreement poster segregated market_value", **among)
    rows = pd.MultiIndex.from_frame(balances[_KEY]).get_indexer(
        pd.MultiIndex.from_frame(positions[_KEY])
    )
    positions, rows = positions[rows >= 0], rows[rows >= 0]
    by_b = positions["poster"].to_numpy() != balances["party_a"].to_numpy()[rows]
    posted = np.zeros((2, 2, len(balances)))  # [side, segregated, row]
    places = (by_b.astype(int), positions["segregated"].to_numpy(int), rows)
    np.add.at(posted, places, positions["market_value"].to_numpy())

    value = (balances["value"] + balances["unpaid"]).to_numpy()
    names = balances["party_a"], balances["party_b"]
    return pd.concat(
        [
            balances[_KEY].assign(
                party=names[own],
                counterparty=names[other],
                value=sign * value,
                posted=posted[own].sum(axis=0),
                unsecured=np.maximum(sign * value + posted[own, 0] - posted[other].sum(axis=0), 0),
            )
            for own, other, sign in ((0, 1, 1.0), (1, 0, -1.0))
        ],
        ignore_index=True,
    )
