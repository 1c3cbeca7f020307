import pytest

from marginflow.report import formats
from marginflow.report.blocks import amounts


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (4_200_000, "USD 4.2m"),
        (100_000_000, "USD 100m"),
        (999_600, "USD 1m"),
        (999.4, "USD 999"),
        (-12_345, "USD \N{MINUS SIGN}12.3k"),
        (2.5e12, "USD 2.5tn"),
        (0, "USD 0"),
        (-1e-9, "USD 0"),
    ],
)
def test_money(value, text):
    assert formats.money(value, "USD") == text


def test_a_share_is_not_rounded_to_all_or_nothing():
    shares = [0, 0.00004, 0.0362, 0.999, 1]
    assert list(map(formats.percent, shares)) == ["0%", "0.004%", "3.6%", "over 99%", "100%"]


def test_a_long_list_is_cut_short():
    assert [formats.listing("ABCDEF"[:n]) for n in (1, 2, 4, 6)] == [
        "A",
        "A and B",
        "A, B, C and D",
        "A, B, C and 3 others",
    ]


def test_a_column_has_one_unit():
    column = amounts("Loss", [25e6, 5e5], "EUR", bars=True)
    assert (column.unit, column.cells, column.bars) == ("EUR million", ["25.0", "0.5"], [1, 0.02])
