"""Market history, read from files as their publishers wrote them."""

from marginflow.scenario.history.files import read_history
from marginflow.scenario.history.series import History

__all__ = ["History", "read_history"]
