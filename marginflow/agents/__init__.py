"""The parties as SimPy processes: they decide, and send each other messages."""
