import tomllib

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from marginflow.cli.calibrate import calibrate
from marginflow.faults import InputError


def run(*arguments):
    app = typer.Typer()
    app.command()(calibrate)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def history(tmp_path):
    """Each day the rate moves 5 bp and the euro 1%, in opposite directions."""
    up = np.arange(366) % 2
    table = {"rates.USD.5Y": 0.03 + 0.0005 * up, "fx.EUR": np.exp(-0.01 * up)}
    pd.DataFrame(table, pd.date_range("2023-01-01", periods=366, name="date")).to_csv(
        tmp_path / "h.csv"
    )
    return tmp_path / "h.csv"


def test_it_writes_settings_and_correlations_and_never_overwrites(history, tmp_path):
    run(history, "--every", 1, "--out", tmp_path)
    market = tomllib.loads((tmp_path / "market.toml").read_text("utf-8"))["market"]
    assert market["fx"]["EUR"]["volatility"] == pytest.approx(0.01 * 365**0.5, abs=1e-6)
    assert market["rates"]["USD"]["volatility"] == pytest.approx(0.0005 * 365**0.5, abs=1e-6)
    assert "fx.EUR,rates.USD,-1.000000" in (tmp_path / "correlations.csv").read_text("utf-8")
    with pytest.raises(InputError, match="exists"):
        run(history, "--out", tmp_path)


def test_it_keeps_to_the_dates_and_factors_asked_for(history):
    printed = run(history, "--factor", "fx.EUR", "--start", "2023-07-01").output
    assert "36 moves from 2023-07-01" in printed
    assert "rates" not in printed
    with pytest.raises(InputError, match=r'Did you mean "fx\.EUR"'):
        run(history, "--factor", "fx.EURO")
