"""Scenarios: their schema, their files and the network generator."""

from marginflow.scenario.generator import generate
from marginflow.scenario.loading import load
from marginflow.scenario.model import Scenario
from marginflow.scenario.reading import read_grid, read_table

__all__ = ["Scenario", "generate", "load", "read_grid", "read_table"]
