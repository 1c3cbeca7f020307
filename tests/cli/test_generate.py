import inspect

import pytest
from typer.testing import CliRunner

import marginflow
from marginflow.cli import app
from marginflow.cli.generate import generate

SMALL = ["--dealers", "2", "--clients", "3", "--ssas", "1", "--swaps", "30", "--days", "5"]


def command(folder, *options):
    arguments = ["generate", str(folder), *SMALL, *options]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_it_has_every_option_of_the_function_with_the_same_default():
    options = inspect.signature(generate).parameters
    for name, parameter in inspect.signature(marginflow.generate).parameters.items():
        assert name == "reading" or (options[name].default or None) == (parameter.default or None)


def test_it_writes_the_functions_network_with_the_defaults_asked_for(tmp_path):
    network = marginflow.generate(dealers=2, clients=3, ssas=1, swaps=30, days=5, seed=3)
    first, second = network.tables["parties"].party[:2]
    defaults = ["--default", f"{first}@2025-01-07", "--default", f"{second} @ 2025-01-09"]
    command(tmp_path / "n", "--seed", "3", *defaults)
    events = [
        {"date": "2025-01-07", "event": "default", "party": first},
        {"date": "2025-01-09", "event": "default", "party": second},
    ]
    assert marginflow.load(tmp_path / "n") == network.replace(events=events)


@pytest.mark.parametrize("default", ["Dealer 01", "Nobody@2025-01-07", "Dealer 01@soon"])
def test_a_bad_default_is_refused_and_nothing_is_written(tmp_path, default):
    with pytest.raises(marginflow.InputError, match="--default"):
        command(tmp_path / "n", "--default", default)
    assert not (tmp_path / "n").exists()
