"""What a scenario's agreements are worth."""
