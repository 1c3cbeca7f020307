"""Initial margin: what each side posts against the move in value until a close-out."""

from marginflow.policies.initial_margin.backtest import Backtest, kupiec
from marginflow.policies.initial_margin.interfaces import (
    Books,
    InitialMargin,
    InitialMarginPath,
    InitialMarginPolicy,
    Positions,
)
from marginflow.policies.initial_margin.schedule import schedule_margin

__all__ = [
    "Backtest",
    "Books",
    "InitialMargin",
    "InitialMarginPath",
    "InitialMarginPolicy",
    "Positions",
    "kupiec",
    "schedule_margin",
]
