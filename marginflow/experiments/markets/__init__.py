"""From a scenario to its market."""

from marginflow.experiments.markets.build import build_market

__all__ = ["build_market"]
