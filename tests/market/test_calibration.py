import tomllib

import numpy as np
import pandas as pd
import pytest

from marginflow.faults import InputError
from marginflow.market.calibration import calibrate
from tests.market.books import flat, market_of

TRUE = {
    "rates": {"USD": {"mean_reversion": 0.1, "volatility": 0.012}},
    "fx": {"EUR": {"spot": 1.1, "volatility": 0.09}},
    "hazards": {"Name": {"mean_reversion": 3.0, "volatility": 0.2}},
}
PARTIES = [{"party": "Name", "hazard_rate": 0.03}]
DAYS = pd.bdate_range("2020-01-01", periods=30)
WALK = 1 + np.sin(np.arange(30)) / 10


@pytest.fixture(scope="module")
def fit():
    market = market_of(
        {"days": 5000, "market": TRUE},
        parties=PARTIES,
        curves=flat(0.03),
        correlations=[
            {"factor_a": "fx.EUR", "factor_b": "rates.USD", "correlation": -0.4},
            {"factor_a": "fx.EUR", "factor_b": "hazard.Name", "correlation": 0.5},
        ],
    )
    run = market.simulate(market.dates, 0, [0])
    levels = {"fx.EUR": run.exchange_rate("EUR"), "hazard.Name": run.hazard("Name")}
    for years in (1, 5, 20):
        logs = run.view.log_overnight("USD", run.view.times[None] + years)[0]
        levels[f"rates.USD.{years}Y"] = -logs / years
    return calibrate(
        pd.DataFrame({name: each[:, 0] for name, each in levels.items()}, market.dates)
    )


def test_a_simulated_history_gives_back_its_parameters(fit):
    found = fit.parameters.set_index("factor")
    gaps = found["volatility"] - [0.09, 0.2, 0.012]
    assert (gaps.abs() < 4 * found["standard_error"]).all()
    assert found["mean_reversion"]["rates.USD"] == pytest.approx(0.1, rel=0.01)
    # The standard error of a speed k over T years is about the root of 2k/T.
    assert found["mean_reversion"]["hazard.Name"] == pytest.approx(3, abs=3 * (6 / 19) ** 0.5)
    assert fit.correlations["correlation"].tolist() == pytest.approx([0.5, -0.4, 0], abs=0.05)


def test_the_result_drops_into_a_scenario(fit):
    for settings in (tomllib.loads(fit.toml()), fit.settings()):
        euro = [{"asset": "EUR", "price": 1.1}]
        market = market_of(settings, parties=PARTIES, correlations=fit.correlations, assets=euro)
        assert list(market.model.diffusion.factors) == ["fx.EUR", "hazard.Name", "rates.USD"]


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        (pd.DataFrame({"fx.EUR": WALK}), "needs dates"),
        (pd.DataFrame({"fx.EUR": WALK}, DAYS).head(5), "has 5 dates"),
        (pd.DataFrame({"euro": WALK}, DAYS), "euro: is not a factor"),
        (pd.DataFrame({"fx.EUR": 1.0}, DAYS), "never moves"),
        (pd.DataFrame({"fx.EUR": WALK - 1}, DAYS), "cannot be -0.0999"),
    ],
)
def test_an_unusable_history_is_refused(levels, message):
    with pytest.raises(InputError, match=message):
        calibrate(levels)
