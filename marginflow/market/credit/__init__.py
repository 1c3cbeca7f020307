"""Downgrades, upgrades and defaults from mutually exciting intensities."""

from marginflow.market.credit.intensity import Intensity, RatingMoves, branching_ratio
from marginflow.market.credit.model import CreditEvent, CreditModel, CreditPath
from marginflow.market.credit.published import YAMANAKA
from marginflow.market.credit.simulation import Events, long_run_rates, simulate

__all__ = [
    "YAMANAKA",
    "CreditEvent",
    "CreditModel",
    "CreditPath",
    "Events",
    "Intensity",
    "RatingMoves",
    "branching_ratio",
    "long_run_rates",
    "simulate",
]
