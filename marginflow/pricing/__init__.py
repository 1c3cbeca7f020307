"""Exposure and value adjustments, on arrays of paths or of lattice nodes.

Values and collateral are seen from party A. A leading axis of two is the side: A, then B. Every
adjustment is positive as its name reads: a cost lowers the value, and a benefit raises it.
"""
