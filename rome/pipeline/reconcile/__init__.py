"""Step 5, reconcile: make the forecasts add up, then meet the overrides, then find intervals.

Start at `forecaster`. It takes its bounds from `constraints`, reconciles through `solvers`, and
draws sample paths through `intervals`. `overrides` then moves the forecasts and their paths.
`outlook` sums both to months, quarters and years.
"""
