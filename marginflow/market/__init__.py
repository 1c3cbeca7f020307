"""Curves, instruments, factor paths and credit intensities."""
