"""Downgrades, upgrades and defaults from mutually exciting intensities."""
