"""Scenarios: their schema, their files and the network generator."""
