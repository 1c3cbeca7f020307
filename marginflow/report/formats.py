"""Amounts, shares, dates and lists, as a reader expects to see them."""

import datetime
import math
from collections.abc import Iterable
from typing import NamedTuple

MISSING = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"
NEGLIGIBLE = 0.005
"""An amount below this is rounding, and is reported as none."""


class Scale(NamedTuple):
    """A power of a thousand, in which an axis or a column counts."""

    size: float
    suffix: str
    word: str

    def unit(self, currency: str) -> str:
        return f"{currency} {self.word}".strip()


_SCALES = (
    Scale(1e12, "tn", "trillion"),
    Scale(1e9, "bn", "billion"),
    Scale(1e6, "m", "million"),
    Scale(1e3, "k", "thousand"),
    Scale(1.0, "", ""),
)


def scale_for(largest: float) -> Scale:
    """The scale in which an amount, rounded to three figures, is from 1 to 999."""
    rounded = abs(float(f"{largest:.3g}"))
    return next((scale for scale in _SCALES if rounded >= scale.size), _SCALES[-1])


def amount(value: float) -> str:
    """Three significant figures at most: 4.2m, 425k, 12.5."""
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else "unlimited"
    scale = scale_for(value)
    figures = fixed(float(f"{value:.3g}") / scale.size, 2).rstrip("0").rstrip(".")
    return figures + scale.suffix


def money(value: float, currency: str) -> str:
    """USD 4.2m."""
    return f"{currency} {amount(value)}"


def fixed(value: float, decimals: int) -> str:
    """A cell in a column of figures. What rounds to zero has no sign."""
    return MISSING if math.isnan(value) else f"{value:z,.{decimals}f}".replace("-", MINUS)


def percent(share: float) -> str:
    """Two significant figures, and never 100% for what is less than all."""
    if 0.995 <= share < 1 - 1e-9:
        return "over 99%"
    return f"{float(f'{100 * share:.2g}'):g}%" if share < 1 else f"{share:,.0%}"


def day(date: datetime.date) -> str:
    """15 Sep 2008."""
    return f"{date.day} {date:%b %Y}"


def count(number: float, noun: str, plural: str = "") -> str:
    """1 path, 1,000 paths, and for a mean 2.5 paths."""
    figures = f"{number:,.0f}" if number >= 100 else f"{number:.3g}"
    return f"{figures} {noun if figures == '1' else plural or noun + 's'}"


def listing(names: Iterable[str], most: int = 4) -> str:
    """A, B and C; or, of many, A, B, C and 5 others."""
    shown = list(names)
    if len(shown) > most:
        shown[most - 1 :] = [f"{len(shown) - most + 1:,} others"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
