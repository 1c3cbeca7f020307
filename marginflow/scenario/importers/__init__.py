"""Scenarios from other systems' files."""

from marginflow.scenario.importers.cdm import import_cdm
from marginflow.scenario.importers.ore import import_ore

__all__ = ["import_cdm", "import_ore"]
