"""The rating scale. Inside the package a rating is its notch: AAA is 1, and higher is worse."""

SCALE = (
    *("AAA", "AA+", "AA", "AA-", "A+", "A", "A-", "BBB+", "BBB", "BBB-", "BB+", "BB", "BB-"),
    *("B+", "B", "B-", "CCC+", "CCC", "CCC-", "CC", "C"),
)
_MOODYS = (
    *("Aaa", "Aa1", "Aa2", "Aa3", "A1", "A2", "A3", "Baa1", "Baa2", "Baa3", "Ba1", "Ba2", "Ba3"),
    *("B1", "B2", "B3", "Caa1", "Caa2", "Caa3", "Ca", "C"),
)
_NOTCHES = {
    symbol.upper(): place for scale in (SCALE, _MOODYS) for place, symbol in enumerate(scale, 1)
}
UNRATED = 0


def notch(rating: str) -> int:
    """The notch of an S&P, Fitch or Moody's rating."""
    try:
        return _NOTCHES[rating.strip().upper()]
    except KeyError:
        raise ValueError(
            f'"{rating}" is not a rating. Write one such as A, BBB+ or Baa1.'
        ) from None


def symbol(notch: int) -> str:
    """A notch on the S&P scale; empty for an unrated name."""
    return "" if notch == UNRATED else SCALE[notch - 1]
