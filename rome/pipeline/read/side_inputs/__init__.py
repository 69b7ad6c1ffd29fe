"""What the user gives besides the history: events, holidays, drivers and overrides."""
