"""Step 4, combine: weigh the base models into one base forecast."""
