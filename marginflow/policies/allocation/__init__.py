"""How a party assigns its assets to the calls on it."""

from marginflow.policies.allocation.optimal import Optimiser
from marginflow.policies.allocation.problem import AllocationPolicy, AllocationProblem
from marginflow.policies.allocation.rules_of_thumb import FixedOrder

__all__ = ["AllocationPolicy", "AllocationProblem", "FixedOrder", "Optimiser"]
