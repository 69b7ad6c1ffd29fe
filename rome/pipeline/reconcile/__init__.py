"""Step 5, reconcile: make the forecasts add up, then meet the overrides, then find intervals."""
