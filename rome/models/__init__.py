"""Base models: arrays of history in, forecasts and residuals out. Internal."""
