"""Yamanaka, Sugihara and Nakagawa (2011): the long-run event rates of the fitted models."""

from collections.abc import Iterator

from marginflow.experiments.reproduction.figures import Figure
from marginflow.market.credit.published import YAMANAKA
from marginflow.market.credit.simulation import long_run_rates

_SAMPLE = {"down": 965 / 11, "up": 481 / 11}
"""Events a year in the paper's data."""
_RECOMPUTED = {"A": {"down": 87.6, "up": 45.0}, "B": {"down": 90.0, "up": 29.0}}


def figures() -> Iterator[Figure]:
    for model, intensities in YAMANAKA.items():
        for kind, rate in long_run_rates(intensities).items():
            label, expected = f"Model {model}, {kind}grades a year", _RECOMPUTED[model][kind]
            yield Figure(label, expected, rate, expected * (0.01 if model == "A" else 0.05), True)
            if model == "A":
                yield Figure(
                    f"{label}, beside the sample", _SAMPLE[kind], rate, 0.05 * _SAMPLE[kind]
                )
