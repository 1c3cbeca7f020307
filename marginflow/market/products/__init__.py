"""Trades as claims on the market, merged by netting set, and how each kind is valued."""
