"""CSA terms and pure rules, which know nothing of time or of SimPy."""
