from pathlib import Path

from marginflow.scenario.reference import reference


def test_the_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "scenario-reference.md"
    assert page.read_text("utf-8") == reference(), "Run python -m marginflow.scenario.reference"


def test_a_column_shows_its_type_bounds_and_default():
    assert "| `haircut` | rate, at least 0 and below 1 | 0 | One unit" in reference()
    assert "### `[market.rates.NAME]`" in reference()
