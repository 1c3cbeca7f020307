"""Curves, products, factor paths and credit intensities. It knows nothing of agreements' terms."""

from marginflow.market.market import Market
from marginflow.market.path import MarketPath
from marginflow.market.simulation import Simulation
from marginflow.market.view import Shifts

__all__ = ["Market", "MarketPath", "Shifts", "Simulation"]
