import pytest

import marginflow

DAYS = ["2024-01-08", "2024-01-09", "2024-01-10", "2024-01-11", "2024-01-12"]


@pytest.fixture(scope="session")
def hedged():
    """Runs a dealer whose one-way CSA is worth so much day by day, and whose hedge mirrors it."""

    def run(worth=(0, 2e6, 4.2e6, 1e6, -3e6), names=None, posts=("a", "both"), **changes):
        dealer, agency, hedge = names or ("Dealer", "Agency", "Hedge")
        settings = {"format": 1, "start": DAYS[0], "days": 4} | changes.pop("settings", {})
        terms = {"party_a": dealer, "settlement_lag": 0, "close_out_days": 1}
        terms["schedule"] = changes.pop("schedule", None)
        tables = {
            "parties": [
                {"party": dealer, "kind": "dealer", "rating": "A", "funding_spread": 0.0365},
                {"party": agency, "kind": "ssa", "rating": "AA"},
                {"party": hedge, "kind": "client", "rating": "A"},
            ],
            "agreements": [
                {"agreement": agency, "party_b": agency, "posts": posts[0], **terms},
                {"agreement": hedge, "party_b": hedge, "posts": posts[1], **terms},
            ],
            "values": [
                {"date": day, "agreement": name, "value": sign * value}
                for day, value in zip(DAYS[: settings["days"] + 1], worth, strict=False)
                for name, sign in ((agency, 1), (hedge, -1))
            ],
        }
        return marginflow.run(marginflow.Scenario.from_tables(settings, **tables | changes))

    return run


@pytest.fixture(scope="session")
def stress():
    return marginflow.run(marginflow.example("stress"), paths=2, workers=1)
