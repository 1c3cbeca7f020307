"""An event-driven simulator of margin calls, collateral and default."""
