"""Step 3, fit: base forecasts of every node, from each model through one interface."""
