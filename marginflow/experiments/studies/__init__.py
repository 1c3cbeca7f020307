"""Questions that take many runs: what if, how much, and how little would it take."""
