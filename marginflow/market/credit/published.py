"""Published parameters."""

from marginflow.market.credit.intensity import DOWN, UP, Intensity

YAMANAKA = {
    "A": {
        DOWN: Intensity(234.43, 33.19, {DOWN: 150.36, UP: -9.20}),
        UP: Intensity(7.24, 5.92, {UP: 6.37, DOWN: -0.042}),
    },
    "B": {
        DOWN: Intensity(170.66, 33.59, {DOWN: 2.32, UP: -0.38}, gamma=125.0),
        UP: Intensity(11.75, 13.14, {UP: 0.28, DOWN: -0.021}, gamma=10.0),
    },
}
"""Yamanaka, Sugihara and Nakagawa (2011), table 2: R&I's ratings in Japan, 1998 to 2009."""

SP_DEFAULT_RATES = {
    "AAA": 0.0,
    "AA": 0.0002,
    "A": 0.0006,
    "BBB": 0.0018,
    "BB": 0.0072,
    "B": 0.0376,
    "CCC": 0.2678,
}
"""S&P's one-year default rates, 1981 to 2016, as given in Open Risk's transitionMatrix."""
