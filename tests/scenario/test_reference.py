from marginflow.scenario.reference import reference


def test_a_column_shows_its_type_bounds_and_default():
    assert "| `haircut` | rate, at least 0 and below 1 | 0 | One unit" in reference()
    assert "### `[market.rates.NAME]`" in reference()
