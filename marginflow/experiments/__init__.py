"""Builds a world from a scenario, runs its paths and stores the results."""
